from ._activity import ActivityCounter as ActivityCounter
from ._base import NightTransformer as NightTransformer
from ._features import HRVFeatures as HRVFeatures
from ._filter import PPGFilter as PPGFilter
from ._ibi import IBIExtractor as IBIExtractor
from ._nights import NightFinder as NightFinder
from ._nights import find_nights as find_nights
from ._resampler import Resampler as Resampler
from ._rest import RestDetector as RestDetector
from ._synchronize import synchronize as synchronize
from ._tables import feature_table as feature_table
from ._warning import SignalWarning as SignalWarning
from ._windower import Windower as Windower

# isort: split
# Not public: for our other packages.
from .._core import LONGEST_NIGHT_HOURS as LONGEST_NIGHT_HOURS
from ._arrays import beat_intervals as beat_intervals
from ._arrays import epoch_activity as epoch_activity
from ._arrays import epochs_with_heartbeat as epochs_with_heartbeat
from ._arrays import even_samples as even_samples
from ._arrays import heart_rate as heart_rate
from ._arrays import slow_heart_rate as slow_heart_rate
from ._features import FEATURES_VERSION as FEATURES_VERSION
from ._features import optional_features as optional_features
from ._heartbeat import RATES as RATES
from ._heartbeat import WAVEFORMS as WAVEFORMS
from ._heartbeat import Screened as Screened
from ._heartbeat import has_rate as has_rate
from ._heartbeat import out_of_rest as out_of_rest
from ._heartbeat import own_spans as own_spans
from ._heartbeat import screen as screen
from ._nights import moving_epochs as moving_epochs
from ._tables import NightFeatures as NightFeatures
from ._tables import night_features as night_features
from ._tables import own_features as own_features
from ._warning import collect_signal_warnings as collect_signal_warnings
from ._warning import warn_of_doubts as warn_of_doubts
