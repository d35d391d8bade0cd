from ._beats import detect_beats as detect_beats
from ._clock import ClockOffset as ClockOffset
from ._clock import estimate_clock_offset as estimate_clock_offset
from ._motion import activity_counts as activity_counts

# isort: split
# Not public: for our other packages.
from ._beats import *  # noqa: F403
from ._epochs import EPOCH as EPOCH
from ._epochs import Columns as Columns
from ._epochs import Span as Span
from ._epochs import epoch_means as epoch_means
from ._epochs import epoch_sums as epoch_sums
from ._epochs import joined_runs as joined_runs
from ._epochs import long_runs as long_runs
from ._epochs import runs as runs
from ._epochs import varying_epochs as varying_epochs
from ._features import *  # noqa: F403
from ._filter import filter_zero_phase as filter_zero_phase
from ._heartbeat import Doubt as Doubt
from ._heartbeat import judge_intervals as judge_intervals
from ._heartbeat import judge_rates as judge_rates
from ._heartbeat import judge_stamps as judge_stamps
from ._heartbeat import noisy_intervals as noisy_intervals
from ._motion import check_gravity as check_gravity
from ._motion import moving_seconds as moving_seconds
from ._nights import dead_activity as dead_activity
from ._nights import moving_share as moving_share
from ._nights import sleep_periods as sleep_periods
from ._polarity import clearly_upside_down as clearly_upside_down
from ._readings import LONGEST_INTERVAL as LONGEST_INTERVAL
from ._readings import NO_READING as NO_READING
from ._readings import check_beats as check_beats
from ._readings import is_rate as is_rate
from ._resample import resample_even as resample_even
from ._resample import resample_uneven as resample_uneven
from ._rest import MOTION_FEATURES as MOTION_FEATURES
from ._rest import main_periods as main_periods
from ._rest import motion_features as motion_features
from ._scale import SCALINGS as SCALINGS
from ._scale import standardize as standardize
from ._slow_rate import PER_EPOCH as PER_EPOCH
from ._slow_rate import beats_of_rate as beats_of_rate
from ._slow_rate import is_instant as is_instant
from ._slow_rate import slow_rate as slow_rate
from ._smoothing import bridged as bridged
from ._smoothing import smooth as smooth
from ._waveform import judge_waveform as judge_waveform
from ._waveform import stray_intervals as stray_intervals
