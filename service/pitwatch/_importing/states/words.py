"""What the words in a log's labels allow a machine's state to be.

No word decides alone. "Planned" allows preventive work or a delay, and "blast" allows a delay or standby, so
a "planned blast" is a delay. If a label's words allow nothing in common, its meaning is not known.
"""

import re
from enum import IntEnum
from typing import NamedTuple

from pitwatch._monitor.states import State


class Strength(IntEnum):
    NONE = 0
    # The word only rules states out.
    HINT = 1
    # Its first state is meant, if the label has no word that is not known.
    USUAL = 2
    # Its first state is meant, unless another word rules it out.
    FIRM = 3


class Sense(NamedTuple):
    """`allowed` has the likeliest first. While all of `torn_between` are allowed, none is likeliest."""

    allowed: tuple[State, ...]
    strength: Strength
    torn_between: frozenset[State] = frozenset()


FAILURE_STATES = (State.DOWN, State.REPAIR, State.WAITING_PARTS, State.WAITING_CREW)
_WAITS = (State.WAITING_PARTS, State.WAITING_CREW)
_WORK = (*FAILURE_STATES, State.PREVENTIVE)
_HOLD_UPS = (State.DELAY, State.STANDBY)

# Time usage models count delays within operating time.
RUNNING = Sense((State.OPERATING, State.DELAY), Strength.FIRM)
PROCESS = Sense(_HOLD_UPS, Strength.USUAL)
FAILURE = Sense(FAILURE_STATES, Strength.FIRM)
STOP = Sense((*_WORK, *_HOLD_UPS), Strength.USUAL)
PLANNED = Sense((State.PREVENTIVE, *_HOLD_UPS, State.UNSCHEDULED), Strength.USUAL)
UNPLANNED = Sense((*FAILURE_STATES, *_HOLD_UPS), Strength.USUAL)
NO_FAILURE = Sense((State.PREVENTIVE, *_HOLD_UPS, State.UNSCHEDULED, State.OPERATING), Strength.HINT)
PART = Sense(_WORK, Strength.HINT)
MAINTENANCE = Sense(_WORK, Strength.HINT, frozenset({State.DOWN, State.PREVENTIVE}))
# "Unscheduled" is a breakdown in a dispatch system, and time that is not rostered in a time usage model.
UNSCHEDULED = Sense(
    (*UNPLANNED.allowed, State.UNSCHEDULED), Strength.USUAL, frozenset({State.DOWN, State.UNSCHEDULED})
)
# "Operational" is a running machine in a log of states, and a stop that is not the machine's fault in others.
OPERATIONAL = Sense((*_HOLD_UPS, State.OPERATING), Strength.USUAL, frozenset({State.DELAY, State.OPERATING}))

_NOT = r"(un|non|not|nao|no|tidak|tak|sin) ?"
_PLANNED = r"(planned|plan|programad\w+|prog|planejad\w+|planificad\w+|planead\w+|terjadwal|terencana)"
_SCHEDULED = r"(scheduled?|sched|sch)"
_WAITING = r"(a?wait\w*|aguard\w*|espera\w*|\w*unggu|falta|no|sem|sin)( \w+){0,2}"

# A wrong guess of operating hides a stop, so these must be the whole label: "belt run off" is not running.
WHOLE_LABELS = (
    (
        re.compile(
            r"((normal|in|em|en|machine|is) )?(operating|running|run|working|producing|productive|ready|up|"
            r"uptime|on|ok|normal|operando|operativo|efectivo|produzindo|trabalhando|funcionando|beroperasi)"
            r"( (normal\w*|ok|time|hours|hrs|h|min|loaded|empty|\d+))?"
            r"|(normal|in|em|en) (operation|production|operacao|operacion|producao|produccion)"
            r"|horas (trabalhadas|trabajadas|operadas)|(hours )?worked( hours)?"
        ),
        RUNNING,
    ),
    # This is Maximo's emergency maintenance. Inside a longer label, it is a Portuguese "in".
    (re.compile(r"em"), FAILURE),
    (
        re.compile(r"unscheduled (time|hours)|horas nao programadas"),
        Sense((State.UNSCHEDULED,), Strength.FIRM),
    ),
)

# Each phrase is taken out of the label in this order, so the particular comes before the general.
_PHRASES = (
    (r"no (data|comms?)|sem dados|sin datos", Sense((State.NO_DATA,), Strength.FIRM)),
    (
        rf"{_WAITING} (parts?|spares?|spareparts?|tools?|pecas?|repuestos?|suku cadang)",
        Sense((State.WAITING_PARTS,), Strength.FIRM),
    ),
    (
        rf"{_WAITING} (operator|operador|driver|demand|work)|sem frente",
        Sense((State.STANDBY, State.DELAY), Strength.FIRM),
    ),
    (
        rf"{_WAITING} (trucks?|shovel|loader|ore|feed|material|caminh\w+|camion\w*|minerio|mineral)",
        Sense(_HOLD_UPS, Strength.FIRM),
    ),
    (
        r"(a?wait\w*|aguard\w*|espera\w*|\w*unggu)( \w+){0,2} "
        r"(crew|fitters?|labou?r|permits?|me[ck]h?ani\w+|electrician|equipe|personal|maint\w*|manut\w+)",
        Sense((State.WAITING_CREW,), Strength.FIRM),
    ),
    (
        r"a?wait\w*|aguard\w*|espera\w*|\w*unggu",
        Sense((*_WAITS, *_HOLD_UPS), Strength.HINT, frozenset(_WAITS)),
    ),
    (rf"{_NOT}{_PLANNED}|imprevist\w+|forced|unexpected", UNPLANNED),
    (rf"{_NOT}{_SCHEDULED}", UNSCHEDULED),
    (
        r"not (running|operating|working|ok|available)|unavailable|(out of|not in|fora de|fuera de) servi\w+",
        STOP,
    ),
    (
        rf"{_NOT}rostered|off shift|no shift|holiday|feriado|festivo|libur",
        Sense((State.UNSCHEDULED, State.STANDBY), Strength.FIRM),
    ),
    (
        r"repair\w*|corr?ec?tiv\w+|reparo|reparacion|perbaikan|cm|pm ?01",
        Sense((State.REPAIR, *_WAITS), Strength.FIRM),
    ),
    (
        r"break ?downs?|broken|fault(s|ed)?|fail\w*|trip(ped|s)?|malfunction|emerg\w*|bd|b d|m2|"
        r"falhas?|quebra|"
        r"avaria|defeito|fallas?|averia|panne|rusak|kerusakan",
        FAILURE,
    ),
    (r"delay\w*|atraso|demoras?|hambatan", Sense((State.DELAY,), Strength.FIRM)),
    (
        r"curtail\w*|blast\w*|(re)?fuell?ing|refuel|(meal|lunch|crib|smoko|tea|rest)( break)?|shift ?change|"
        r"change of shift|change ?over|set ?up|break|(material|ore|feed) shortage|"
        r"weather|rain|storm|lightning|fog|meeting|"
        r"detonacao|desmonte|refeicao|almoco|"
        r"abastecimento|troca de turno|chuva|neblina|clima|tronadura|voladura|colacion|almuerzo|"
        r"cambio de turno|lluvia|hujan|istirahat|makan|peledakan|ganti shift",
        Sense(_HOLD_UPS, Strength.FIRM),
    ),
    (r"stand ?by|stby?|idle|idling|grid|reserva|ocios\w+|siaga", Sense((State.STANDBY,), Strength.FIRM)),
    # Sites give SAP's order types their own meanings. PM03 is a breakdown at some, and preventive at others.
    (r"pm ?03", MAINTENANCE),
    (
        r"prevent[ai]\w+|prev|pr[ei]di[ck]?ti\w+|pdm|pm ?\d*|overhaul",
        Sense((State.PREVENTIVE,), Strength.FIRM),
    ),
    (rf"{_PLANNED}|{_SCHEDULED}|routine|berkala", PLANNED),
    (
        r"mech(anical)?|elec(trical)?|elect|hydraulics?|instrument(ation)?|sensor|mecanic\w+|ele[ck]?tri[ck]\w*|"
        r"hyd|hidraulic\w+|mekanik\w*|listrik",
        Sense(_WORK, Strength.FIRM),
    ),
    (
        r"service brakes?|equipment|equip|machine|engine|motor|pump|belt|gearbox|transmission|brakes?|"
        r"t[yi]res?|bearing|conveyor|crusher|equipamento|equipo|maquina|mesin|alat|damage|accident",
        PART,
    ),
    (
        r"inspection|servic(e|ing)|test|lubri[cf]\w+|"
        r"inspecao|inspeccion|inspeksi|revisao|servis",
        Sense((State.PREVENTIVE, *FAILURE_STATES), Strength.USUAL),
    ),
    (r"maint(enance)?|mtce|manut(encao)?|mantenimiento|mantencion|perawatan|pemeliharaan", MAINTENANCE),
    (r"process|mining|processo|proceso|proses|external|extern[ao]", PROCESS),
    (
        r"operat(ional|ions?|ing)|oper|ops|production|operacional|operacao|operacion(es)?|operativa|producao|"
        r"produccion|operasi(onal)?|produksi",
        OPERATIONAL,
    ),
    (
        r"down ?time|shut ?down|down|stop(ped|s|page)?|outage|loss|parad[ao]s?|paro|perda|perdida|"
        r"detenid[ao]|detencion|berhenti|interrup\w+|upset|gangguan",
        STOP,
    ),
)
PHRASES = [(re.compile(rf"\b({pattern})\b"), sense) for pattern, sense in _PHRASES]

# These add nothing to a label's meaning.
FILLER = re.compile(
    r"\d\w*|a|and|for|of|on|the|to|due|in|time|hours?|hrs?|h|horas|mins?|minut[eo]s|jam|"
    r"work|order|event|daily|weekly|monthly|annual|"
    r"de|da|do|del|por|em|en|e|y"
)
NEGATION = re.compile(r"no|not|non|nao|sem|sin|tidak|without")
CANCELLED = re.compile(r"cancel+(ed|ad[ao])?|canc?|void(ed)?|deleted|duplicate|anulad[ao]|(di)?batal(kan)?")
# A column of these says how far a job has got, and nothing of the machine.
JOB_STATUS = re.compile(
    r"\b(closed?|open|complete\w*|comp|done|finished|in progress|pending|approved|released|resolved|"
    r"teco|clsd|noco|nopr|osno|crtd|rel|can|cancel\w*|fechad\w|abert\w|conclui\w+|encerrad\w|finalizad\w|"
    r"cerrad\w|abiert\w|selesai|rfu)\b"
)
