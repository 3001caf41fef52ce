"""One experiment to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

from surefoot.plain import File, content_of, given
from surefoot.replies import Json, Point, Receipt
from surefoot.reporter import Reporter, report_body

Numbers = Mapping[str, SupportsFloat | None]
Reading = SupportsFloat | Numbers
GivenPoint = SupportsFloat | Mapping[str, SupportsFloat]


@dataclass(frozen=True)
class Trial:
    """Its certificate has been checked. Report it in one of four ways; each returns once it is stored."""

    number: int
    point: Point
    gains: Json | None
    """In a PID session: the point in the controller's own form."""
    phase: str
    certificate: Json = field(repr=False)
    message: str | None = field(repr=False)
    """A warning from the service, if it has one."""
    _reporter: Reporter = field(repr=False, compare=False)

    def report(
        self,
        reading: Reading | None = None,
        /,
        *,
        point: GivenPoint | None = None,
        gains: Mapping[str, Any] | None = None,
        note: str | None = None,
        **metrics: SupportsFloat | None,
    ) -> Receipt:
        """`report(4.9)`, `report({"iae": 1900, "peak": 44.8})` or `report(iae=1900, peak=44.8)`.

        Give `point` or `gains` if the rig applied something other than what was proposed.
        """
        body = report_body(reading, metrics, trial=self.number, point=point, gains=gains, note=note)
        return self._reporter.report(body)

    def report_log(
        self,
        log: File,
        *,
        point: GivenPoint | None = None,
        gains: Mapping[str, Any] | None = None,
        values: Numbers | None = None,
        **options: Any,
    ) -> Receipt:
        """Upload the step response, for the service to measure and keep.

        `values` are readings that a log does not show. `options` go to the log reader, as in `measurement="T1"`.
        """
        body = given({"trial": self.number, "point": point, "gains": gains, "values": values})
        return self._reporter.upload(body, content_of(log), options)

    def failed(self, note: str | None = None) -> Receipt:
        """There is no reading, as when a sensor drops out. Nothing is learned."""
        return self._reporter.report(report_body(None, {}, trial=self.number, status="failed", note=note))

    def tripped(self, note: str | None = None) -> Receipt:
        """The rig aborted for safety. The session suspends."""
        return self._reporter.report(report_body(None, {}, trial=self.number, status="tripped", note=note))
