"""The requests shown in the API reference. Tests send each one."""

from fastapi.openapi.models import Example

DEFINITIONS: dict[str, Example] = {
    "short": {
        "summary": "Short form: one parameter, one metric",
        "value": {"domain": [0, 6.5], "L": 4, "delta": 0.73, "h": 1.2, "safe_points": [5.0]},
    },
    "full": {
        "summary": "Full form: a heater's PI gains, with a limit on its temperature",
        "value": {
            "name": "heater",
            "parameters": [
                {"name": "kp", "low": 2, "high": 20},
                {"name": "ki", "low": 0.005, "high": 0.12, "resolution": 0.0001},
            ],
            "objective": {"metric": "iae", "goal": "minimize"},
            "constraints": [{"metric": "peak", "max": 47, "L": {"kp": 4, "ki": 950}, "delta": 0.35}],
            "safe_points": [{"kp": 2, "ki": 0.01}],
            "max_trials": 40,
        },
    },
    "pid": {
        "summary": "PID form: a running loop under a limit on its sensitivity, with no L",
        "value": {
            "pid": {
                "present_gains": {"pb": 125, "ti": 0.5},
                "form": "ideal,band,minutes",
                "max_sensitivity": 2,
            },
            "max_trials": 30,
        },
    },
}

REPORTS: dict[str, Example] = {
    "reading": {"summary": "The reading of trial 1 (short form)", "value": {"trial": 1, "value": 5.1}},
    "several": {
        "summary": "Several metrics (full form)",
        "value": {"trial": 1, "values": {"iae": 3700, "peak": 42.1}},
    },
    "unrequested": {
        "summary": "A measurement that nobody asked for",
        "value": {"point": {"x": 5.1}, "value": 5.3},
    },
    "failed": {"summary": "No reading", "value": {"trial": 1, "status": "failed"}},
    "tripped": {"summary": "The rig aborted for safety", "value": {"trial": 1, "status": "tripped"}},
}

AMENDMENTS: dict[str, Example] = {
    "unchanged": {"summary": "Go on as before", "value": {}},
    "slope": {"summary": "A larger L", "value": {"L": 8}},
    "budget": {"summary": "More trials", "value": {"max_trials": 60}},
}

POINTS: dict[str, Example] = {"short": {"summary": "In a short-form session", "value": {"point": {"x": 5.4}}}}
