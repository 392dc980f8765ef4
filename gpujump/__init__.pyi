from . import plots as plots, sums as sums
from .crosssection.covariance import Covariances as Covariances, covariance as covariance
from .errors import (
    BackendError as BackendError,
    GpujumpWarning as GpujumpWarning,
    InputError as InputError,
)
from .forecasting.forecast import forecast as forecast
from .forecasting.inference import (
    compare_forecasts as compare_forecasts,
    forecast_coefficients as forecast_coefficients,
)
from .methods.base import Method as Method
from .methods.compute import compute as compute
from .methods.drift import (
    bv_drift_bias as bv_drift_bias,
    bv_drift_bound as bv_drift_bound,
    rv_drift_bias as rv_drift_bias,
    rv_linear_drift_bias as rv_linear_drift_bias,
)
from .methods.intraday.drift_burst import DriftBurst as DriftBurst
from .methods.intraday.lee_mykland import LM as LM, LM12 as LM12
from .methods.intraday.memory import autocorrelation as autocorrelation, long_memory as long_memory
from .methods.intraday.profiles import periodicity as periodicity
from .methods.intraday.robust import Robust as Robust
from .methods.intraday.spot_volatility import spot_volatility as spot_volatility
from .methods.multipower import (
    BNS as BNS,
    BV as BV,
    MPV as MPV,
    QPQ as QPQ,
    QPV as QPV,
    TPQ as TPQ,
    TPV as TPV,
)
from .methods.neighbours import (
    Med as Med,
    MedRQ as MedRQ,
    MedRV as MedRV,
    Min as Min,
    MinRQ as MinRQ,
    MinRV as MinRV,
)
from .methods.noise import (
    PAV as PAV,
    RK as RK,
    TSRV as TSRV,
    NoiseVar as NoiseVar,
    SubsampledRV as SubsampledRV,
)
from .methods.quantile import BJ as BJ, MomentPV as MomentPV, QuantilePV as QuantilePV
from .methods.swap import JO as JO, SwV as SwV
from .methods.threshold import CPR as CPR, TBV as TBV, TMPV as TMPV, TTPQ as TTPQ
from .methods.truncation import ASJ as ASJ, PZ as PZ, TRV as TRV
from .methods.user_methods import jump_test as jump_test, measure as measure
from .methods.variance import (
    RQ as RQ,
    RV as RV,
    SJV as SJV,
    Kurt as Kurt,
    RSDown as RSDown,
    RSUp as RSUp,
    Skew as Skew,
)
from .panel import Notes as Notes, Panel as Panel
from .readers import read as read
from .report import write_report as write_report
from .results import ScanResult as ScanResult, load as load
from .scanning.scan import scan as scan
from .simulation import SimulatedPanel as SimulatedPanel, Truth as Truth, simulate as simulate
from .simulation.calibration import calibrate as calibrate
from .simulation.studies import (
    Agreement as Agreement,
    StudyResult as StudyResult,
    agreement as agreement,
    study as study,
)

__version__: str
