"""From events to figures. Nothing here does I/O or reads a clock.

claims → changes of state → ledger (stoppages, lives) → history → pictures and risk
"""
