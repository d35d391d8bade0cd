from ._activity import ActivityCounter as ActivityCounter
from ._features import HRVFeatures as HRVFeatures
from ._filter import PPGFilter as PPGFilter
from ._ibi import IBIExtractor as IBIExtractor
from ._resampler import Resampler as Resampler
from ._rest import RestDetector as RestDetector
from ._synchronize import synchronize as synchronize
from ._windower import Windower as Windower
