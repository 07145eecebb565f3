"""The monitor's figures as JSON, the same for commands and for the API."""

from typing import Any

from pitwatch._monitor.mode_risk import Indicator, ModeRisk
from pitwatch._monitor.present import Present
from pitwatch._monitor.risk import GroupRisk, MachineRisk
from pitwatch._time import iso
from pitwatch.methods.availability import TimeStatePicture
from pitwatch.methods.hierarchy import Node
from pitwatch_edge.events import STATES

Document = dict[str, Any]


def known_mtbf_h(picture: TimeStatePicture) -> float | None:
    """A machine that was not seen to operate has no time between failures, which is not the same as 0 h."""
    return picture.mtbf_h if picture.operating_h else None


def picture_document(picture: TimeStatePicture, horizon_h: float) -> Document:
    return {
        "hours": {state: getattr(picture, state) for state in STATES},
        "availability": {
            "operational": picture.operational,
            "achieved": picture.achieved,
            "inherent": picture.inherent,
            "mechanical": picture.mechanical,
            "after_horizon": picture.availability_after(horizon_h),
        },
        "use_of_availability": picture.use_of_availability,
        "coverage": picture.coverage,
        "operating_h": picture.operating_h,
        "downtime_h": picture.downtime_h,
        "failures": picture.failures,
        "mtbf_h": known_mtbf_h(picture),
        "mttr_h": picture.mttr_h,
        "mdt_h": picture.mdt_h,
    }


def group_risk_document(risk: GroupRisk) -> Document:
    return {key: value for key, value in vars(risk).items() if key != "name"}


def machine_risk_document(risk: MachineRisk) -> Document:
    basis = risk.basis
    return group_risk_document(risk.overall) | {
        "explanation": risk.worst.explanation,
        "basis": basis._asdict() | {"explanation": basis.explanation},
    }


def mode_risk_document(risk: ModeRisk) -> Document:
    occurrence_weight, severity_weight, detection_weight = risk.weights
    return {
        "score": risk.score,
        "level": risk.level,
        "corners": risk.number.corners,
        "explanation": risk.explanation,
        "safety_critical": risk.safety_critical,
        "probability": risk.probability,
        "expected_downtime_h": risk.expected_downtime_h,
        "age_h": risk.age_h,
        "shape": risk.mean_shape,
        "lives": risk.lives,
        "sisters_lives": risk.sisters_lives,
        "on_sisters": risk.on_sisters,
        "action": risk.action,
        "occurrence": _indicator_document(risk.occurrence, occurrence_weight),
        "severity": _indicator_document(risk.severity, severity_weight),
        "detection": _indicator_document(risk.detection, detection_weight),
    }


def _indicator_document(indicator: Indicator, weight: float) -> Document:
    return {
        "centre": indicator.number.centre,
        "corners": indicator.number.corners,
        "weight": weight,
        "basis": indicator.basis,
        "assumed": indicator.assumed,
    }


def published_document(node: Node, depth: int = 2) -> Document:
    """`depth` is how many levels of members to include."""
    assessment = node.assessment
    document: Document = {
        "name": node.name,
        "score": assessment.score,
        "grade": assessment.grade,
        "grades": assessment.grades.tolist(),
        "classes": node.classes,
        "notes": node.notes,
    }
    if depth and node.members:
        document["members"] = [published_document(member, depth - 1) for member in node.members]
    return document


def present_document(present: Present) -> Document:
    ledger = present.ledger
    horizon_h = present.site.risk.horizon_h
    return {
        "site": present.site.name,
        "simulated": present.simulated,
        "state": ledger.current.state.label,
        "since": iso(ledger.state_since_ms) if ledger.state_since_ms >= 0 else None,
        "failure_mode": ledger.current.failure_mode,
        "reason": ledger.current.reason,
        "windows": {name: picture_document(picture, horizon_h) for name, picture in present.pictures.items()},
        "risk": group_risk_document(present.overall),
    }
