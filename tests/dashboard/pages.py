"""Finding things on the page as a person would, and the inputs that several tests share."""

import math

MARKUP = '<img src=x onerror="alert(1)"></script>&amp;$\\frac{$'
FORMULA = '=HYPERLINK("x","y")'
HOSTILE = {
    "name": MARKUP,
    "parameters": [{"name": MARKUP, "low": 0, "high": 10}, {"name": "__proto__", "low": 0, "high": 10}],
    "objective": {"metric": FORMULA, "goal": "maximize"},
    "constraints": [{"metric": FORMULA, "min": -10, "L": 4, "delta": 0.1}],
    "safe_points": [{MARKUP: 1, "__proto__": 1}],
}


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def field(within, label):
    return within.get_by_label(label, exact=True)


def card(page, title):
    return page.get_by_role("region", name=title)


def dialog(page):
    return page.get_by_role("dialog")


def trial_row(page, number):
    opener = page.get_by_role("button", name=f"Trial {number}", exact=True)
    return card(page, "Trials").get_by_role("row").filter(has=opener)


def as_file(content, name="log.csv"):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def bump_log():
    """A gain of 2, a time constant of 30 s and a dead time of 5 s."""
    rows = (
        f"{time},{10 * (time >= 20)},{50 + 20 * (1 - math.exp(-max(0, time - 25) / 30)):.4f}"
        for time in range(300)
    )
    return "\n".join(["time,output,measurement", *rows]).encode()
