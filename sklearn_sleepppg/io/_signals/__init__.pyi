from ._columns import table_tracks as table_tracks
from ._headers import from_source as from_source
from ._options import CHANNELS as CHANNELS
from ._options import Options as Options
from ._options import in_seconds as in_seconds
from ._tracks import Track as Track
from ._tracks import assemble as assemble
