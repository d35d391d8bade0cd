from ._read import read_recording as read_recording
