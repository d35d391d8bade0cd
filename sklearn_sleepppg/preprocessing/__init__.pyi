from ._activity import ActivityCounter as ActivityCounter
from ._features import HRVFeatures as HRVFeatures
from ._filter import PPGFilter as PPGFilter
from ._ibi import IBIExtractor as IBIExtractor
from ._resampler import Resampler as Resampler
from ._rest import RestDetector as RestDetector
from ._synchronize import synchronize as synchronize
from ._windower import Windower as Windower

# isort: split
# Not public: for our other packages.
from ._arrays import beat_intervals as beat_intervals
from ._arrays import epoch_activity as epoch_activity
from ._arrays import epochs_with_heartbeat as epochs_with_heartbeat
from ._arrays import heart_rate as heart_rate
from ._arrays import slow_heart_rate as slow_heart_rate
from ._base import NightTransformer as NightTransformer
from ._features import FEATURES_VERSION as FEATURES_VERSION
from ._features import optional_features as optional_features
