from tests.rig.events import reading, state

NEXT_MONTH_H = 30 * 24


def misdate(pit, back_to, *, restart=False):
    """The clock is a month ahead while one state and one reading are stored, and is then put right."""
    pit.live(state(NEXT_MONTH_H, "operating", valid_s=86_400), reading(NEXT_MONTH_H, 60))
    pit.clock.set(back_to)
    if restart:
        pit.restart()
    pit.move(back_to)
