"""Parquet tables, through pyarrow."""

from .._errors import ReadError, check_unpacked, import_extra
from .._signals import Options, Track, table_tracks
from .._tables import Frame
from ._file import File

SUFFIXES = (".parquet",)


def recognises(file: File) -> bool:
    return file.head.startswith(b"PAR1")


def read(file: File, options: Options) -> list[Track]:
    parquet = import_extra("pyarrow.parquet", "parquet")
    with file.stream() as stream:
        try:
            metadata = parquet.read_metadata(stream)
            groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
            # A run of equal values takes a few bytes in the file, and eight for each in memory.
            cells = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
            size = max(8 * cells, sum(group.total_byte_size for group in groups))
            check_unpacked(size, file.path.stat().st_size)
            # As a dictionary, a long text that is repeated is in memory once.
            texts = [c.path for c in metadata.schema if c.physical_type == "BYTE_ARRAY"]
            frame = parquet.ParquetFile(stream, read_dictionary=texts).read().to_pandas()
        except ReadError:
            raise
        except Exception as error:  # Arrow's errors, and pandas' for the stored description.
            raise ReadError(
                f"It is not a whole Parquet file ({error!s:.200}). Copy or save it again."
            ) from None
    return table_tracks(Frame(frame), options, file.stem)
