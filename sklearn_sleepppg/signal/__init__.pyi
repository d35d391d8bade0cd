from ._beats import detect_beats as detect_beats
from ._clock import ClockOffset as ClockOffset
from ._clock import estimate_clock_offset as estimate_clock_offset
from ._motion import activity_counts as activity_counts
