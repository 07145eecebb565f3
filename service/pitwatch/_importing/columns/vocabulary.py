"""The ideas in a header, whatever words a mine uses for them.

A header is only evidence. Each decision also looks at the cells, and at the other columns that could fit.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from pitwatch._sheets import fmea
from pitwatch._tables.names import plain


class Idea(Enum):
    START = auto()
    END = auto()
    # "Stop" is the end of a job or of an alarm, but the start of a machine's downtime.
    STOP = auto()
    DOWN = auto()
    UP = auto()
    FAILURE = auto()
    ACTUAL = auto()
    # A time at which something was planned or recorded, which is not when it happened.
    PAPERWORK = auto()
    DATE = auto()
    CLOCK = auto()
    YEAR = auto()
    MONTH = auto()
    DAY = auto()
    DAYS = auto()
    HOURS = auto()
    MINUTES = auto()
    DURATION = auto()
    TOTAL = auto()
    # Hours that are not downtime, such as those of an hour meter or of labour.
    OTHER_HOURS = auto()
    MACHINE = auto()
    KIND_OF_MACHINE = auto()
    UNIT = auto()
    TAG = auto()
    FLEET = auto()
    PLACE = auto()
    MODEL = auto()
    ID = auto()
    NAME = auto()
    CODE = auto()
    ORDER = auto()
    EVENT = auto()
    STATUS = auto()
    CLASS = auto()
    MAINTENANCE = auto()
    OWNER = auto()
    REASON = auto()
    SHIFT = auto()
    SIGNAL = auto()
    VALUE = auto()
    QUALITY = auto()
    MEASURE = auto()
    SAMPLE = auto()
    ALARM = auto()
    COMPARTMENT = auto()
    # Something that has no bearing on the figures, such as a cost or a person.
    ASIDE = auto()


_WORDS = {
    Idea.START: "start started starting begin began beginning from since onset on inicio inicial ini "
    "partida arranque comienzo desde mulai awal dari von beginn debut",
    Idea.END: "end ended ending finish finished to until till restart restarted resumed restored cleared "
    "completed completion closed fim fin final termino hasta ate retorno reinicio liberacao selesai akhir "
    "sampai rfu bis ende",
    Idea.STOP: "stop stopped off parada paro detencion",
    Idea.DOWN: "down stopped stoppage downtime outage delay lost loss parada parado paro detencion demora",
    Idea.UP: "up repaired fixed returned",
    Idea.FAILURE: "failure failed fault breakdown bd trip malfunction malfunct malfunctn malf defect falha "
    "avaria quebra defeito falla averia kerusakan",
    Idea.ACTUAL: "actual act real aktual",
    Idea.PAPERWORK: "planned plan scheduled sched required req basic bsc target due estimated expected "
    "created creation entered raised reported report received modified changed updated exported notif "
    "notification closed programado programada previsto prevista abertura criacao registro rencana",
    Idea.DATE: "date dt data fecha tanggal tgl datum day dia",
    Idea.CLOCK: "time timestamp stamp ts tm hora horario hr tempo tiempo jam waktu pukul zeit",
    Idea.YEAR: "year yr yyyy ano anio tahun",
    Idea.MONTH: "month mon mth mes bulan",
    Idea.DAY: "day dd dia hari tanggal tgl",
    Idea.DAYS: "days dias",
    Idea.HOURS: "hours hour hrs hr h hh horas hora jam",
    Idea.MINUTES: "minutes minute mins min mm minutos minuto menit seconds secs sec segundos seg detik",
    Idea.DURATION: "duration dur length elapsed duracao duracion durasi lama dauer",
    Idea.TOTAL: "total sum",
    Idea.OTHER_HOURS: "meter counter smu smr hm km odometer horimetro horometro labour labor man work worked "
    "operating operation running run engine oil available uptime cycle age tbf mtbf mttr",
    Idea.MACHINE: "machine equipment equip eqpt eqmt eqp eq asset vehicle device turbine equipamento "
    "equipo maquina ativo activo veiculo vehiculo alat mesin peralatan maschine",
    Idea.KIND_OF_MACHINE: "truck excavator shovel loader dozer grader drill rig conveyor crusher mill kiln "
    "pump caminhao camion escavadeira pala",
    Idea.UNIT: "unit units unidade unidad lambung interno prefixo",
    Idea.TAG: "tag",
    Idea.FLEET: "fleet frota flota armada",
    Idea.PLACE: "line plant area location loc floc ubicacion site mine pit section "
    "linha linea planta local mina lokasi",
    Idea.MODEL: "model make manufacturer family group modelo marca familia grupo",
    Idea.ID: "id no nr num number n nro numero nomor ref folio item path index serial unnamed",
    Idea.NAME: "name nome nombre nama",
    Idea.CODE: "code cod codigo kode",
    Idea.ORDER: "order wo workorder notification notifictn ticket ordem orden os ot nota aviso",
    Idea.EVENT: "event incident record entry job activity evento ocorrencia atividade actividad aktivitas",
    Idea.STATUS: "status state estado estatus situacao kondisi",
    Idea.CLASS: "type category cat class classification usage tum tipo categoria classe clase classificacao "
    "clasificacion natureza jenis kategori tipe",
    Idea.MAINTENANCE: "maintenance maint pm work repair manutencao mantenimiento mantencion perawatan",
    Idea.OWNER: "department dept responsibility discipline trade departamento responsabilidade "
    "responsavel responsable responsabilidad especialidade especialidad",
    Idea.REASON: "reason cause description descr desc text shorttext comment comments notes remarks details "
    "problem message motivo razon causa descricao descripcion observacao observaciones penyebab alasan "
    "keterangan",
    Idea.SHIFT: "shift production turno",
    Idea.SIGNAL: "signal sensor parameter measurement variable metric channel point variavel parametro",
    Idea.VALUE: "value float val reading result valor nilai",
    Idea.QUALITY: "quality qualidade calidad",
    Idea.MEASURE: "temp temperature vibration vib pressure amps current voltage volt rpm speed torque flow "
    "level load thickness wear rms power kw humidity viscosity ppm iron fe copper cu silicon si "
    "temperatura vibracao vibracion "
    "pressao presion corrente corriente ferro hierro cobre suhu getaran tekanan arus",
    Idea.ALARM: "alarm alarms alert alerts alarme alarmes alarma alarmas",
    Idea.SAMPLE: "sample sampled lab amostra coleta muestra muestreo sampel",
    Idea.COMPARTMENT: "compartment component position compartimento componente komponen kompartemen",
    Idea.ASIDE: "uom satuan "
    "cost price amount operator driver crew team supervisor fitter technician mechanic by user "
    "priority severity week weekday weather material tonnes tons action custo costo operador equipe turma "
    "responsavel responsable prioridade prioridad semana biaya regu",
}
_IDEAS_BY_WORD: dict[str, set[Idea]] = {}
for _idea, _words in _WORDS.items():
    for _word in _words.split():
        _IDEAS_BY_WORD.setdefault(_word, set()).add(_idea)

# SAP's exports may have its field names for headers.
_SAP_FIELDS = {
    "equnr": "equipment",
    "tplnr": "functional location",
    "qmnum": "notification",
    "aufnr": "order",
    "auart": "order type",
    "qmart": "notification type",
    "qmtxt": "description",
    "ausvn": "malfunction start date",
    "auztv": "malfunction start time",
    "ausbs": "malfunction end date",
    "auztb": "malfunction end time",
    "msaus": "breakdown",
}
_LINKING_WORDS = frozenset({"of", "the", "at", "de", "da", "do", "del", "la"})
# A database's headers run words such as these together: STARTTIME, eqmtid.
_RUN_TOGETHER = re.compile(
    "start|stop|end|begin|finish|date|time|equipment|equip|eqmt|machine|asset|unit|event|order|shift|tag|"
    "status|reason|failure|name|type|code|report|work|sched|act|path|float|value|num|"
    "id|no|pm|wo|data|hora|fecha|inicio|fim"
)

# These names find the row of headers, and the columns of failure modes and of reasons.
LOG_ROLES = {
    "machine": (
        "machine, equipment, asset, equipamento, maquina, equipo, alat, mesin, peralatan, turbine, "
        "=equip, =unit, =unit id, =unit no, =no unit, =kode unit, =vehicle, =tag, =frota, =activo, =ativo"
    ),
    "date": (
        "=start date, =data inicio, =fecha inicio, =fecha de inicio, =tanggal mulai, =data, =fecha, "
        "=tanggal, =day, =production date, =shift date, =order date, =dia"
    ),
    "end_date": "=finish date, =data fim, =fecha fin, =fecha de fin, =tanggal selesai",
    "start": (
        "=start time, =time on, start, started, begin, inicio, mulai, =from, =desde, =time down, "
        "=down at, =stopped, =stopped at, timestamp, =datetime, =time, =data hora, =fecha hora, =hora, "
        "=waktu, =jam, date"
    ),
    "end": (
        "=end time, =time off, end, ended, finish, finished, fim, fin, final, termino, selesai, =to, "
        "=hasta, =until, =time up, =up at, =restarted, =restart, =stop, =stop time"
    ),
    "duration": "duration, duracao, duracion, durasi, downtime, =hours, =minutes, =lama",
    "state": (
        "=status, =estado, state, =stop cat, =pm type, =order type, category, categoria, kategori, "
        "=type, =tipo, =tipo de parada, =jenis, =event, =situacao"
    ),
    "failure_mode": (
        "failure mode, modo de falha, modo de falla, =major system, =component, =componente, =komponen, "
        "=subsystem, =system, =sistema, =failure, =falha, =falla, =kerusakan, =mode, =failure type, "
        "=fault type, =fault, =tipo de falha, =tipo de falla, =jenis kerusakan, =object part"
    ),
    "reason": (
        "=reason code, =original shorttext, reason, motivo, cause, causa, penyebab, alasan, =code, "
        "=alarm code, description, descricao, descripcion, keterangan, shorttext, short text, comment, "
        "comments, =notes, =remarks, =problem"
    ),
    "signal": "=sensor, =parameter, =measurement, =tag name",
    "value": "=reading, =valor, =nilai",
}
PARTS_OF_A_TIME = ("year", "month", "day", "hour", "minute")
_OTHER_ROLES = (
    *PARTS_OF_A_TIME,
    *(f"end_{part}" for part in PARTS_OF_A_TIME),
    "duration_minutes",
    "id",
    "state_detail",
    "compartment",
    "quality",
)
ROLES = {role: fmea.ROLES[role] for role in fmea.RATINGS} | LOG_ROLES | dict.fromkeys(_OTHER_ROLES, "")


@lru_cache(maxsize=4096)
def words_in(header: str) -> tuple[str, ...]:
    """The words that carry meaning. Numbers are left out, so `temp2` is `temp`."""
    # An abbreviation may run into the next word, as in PMType.
    text = plain(re.sub(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header))
    words: list[str] = []
    for word in re.findall(r"[^\W\d]+", _SAP_FIELDS.get(text, text)):
        pieces = _RUN_TOGETHER.findall(word)
        words += pieces if "".join(pieces) == word else [word]
    return tuple(word for word in words if word not in _LINKING_WORDS)


def ideas_of(word: str) -> set[Idea]:
    return _IDEAS_BY_WORD.get(word, set())
