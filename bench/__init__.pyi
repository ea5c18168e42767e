from bench.core.errors import Aborted as Aborted
from bench.core.errors import BenchError as BenchError
from bench.core.errors import FileError as FileError
from bench.core.errors import LcdBenchError as LcdBenchError
from bench.core.errors import ModuleFault as ModuleFault
from bench.core.errors import Unavailable as Unavailable
from bench.core.errors import UsageError as UsageError
from bench.core.images import read_image as read_image
from bench.parts.catalog import load_part as load_part
from bench.parts.limits import CurrentLimit as CurrentLimit
from bench.parts.limits import Limit as Limit
from bench.parts.limits import RatioLimit as RatioLimit
from bench.parts.limits import TimeLimit as TimeLimit
from bench.parts.limits import VoltageLimit as VoltageLimit
from bench.parts.model import Part as Part
from bench.records.model import Defect as Defect
from bench.records.model import Measurement as Measurement
from bench.records.model import Run as Run
from bench.records.model import Verdict as Verdict
from bench.records.request import RunRequest as RunRequest
from bench.records.store import Store as Store
from bench.runner.listener import Listener as Listener
from bench.runner.runner import Runner as Runner
from bench.vision.reading.reader import DisplayReading as DisplayReading
from bench.vision.reading.reader import read_display as read_display

__version__: str
