"""The vector engine. docs/architecture.md works through it on one small river.

Outside, only these names are used.
"""

from ordered_signals.evaluation.engine.blocks import Blocks, cut_below, cut_tree
from ordered_signals.evaluation.engine.dealing.all_in_hands import skips_boards
from ordered_signals.evaluation.engine.dealing.card_hands import CardBoards
from ordered_signals.evaluation.engine.dealing.deals import (
    board_numbers,
    chained,
    count_rows,
    every_batch,
    first_boards,
    numbered_boards,
    streamed,
)
from ordered_signals.evaluation.engine.dealing.hands import Batch, Boards
from ordered_signals.evaluation.engine.dealing.sampling import some_after_each, some_in_all
from ordered_signals.evaluation.engine.dealing.thin_deals import ThinDeals
from ordered_signals.evaluation.engine.kernels.rules import (
    CFR,
    UpdateRule,
    dcfr,
    discount,
    kept_share,
)
from ordered_signals.evaluation.engine.measuring.estimates import (
    MIN_BOARDS,
    Grade,
    margin_of,
    sampled_audit,
    sampled_grade,
    sampled_value,
)
from ordered_signals.evaluation.engine.measuring.ledger import (
    KEY,
    LABEL,
    LOSS,
    MAX_HANDS,
    REMEDY,
    SPLITS,
)
from ordered_signals.evaluation.engine.measuring.measurement import (
    DEAL_SECONDS,
    Measurement,
    audits,
    meetings,
    responses,
    sweep_seconds,
)
from ordered_signals.evaluation.engine.measuring.resumable import exact_audit, exact_values
from ordered_signals.evaluation.engine.passes import Contest, Pass, walk
from ordered_signals.evaluation.engine.placement import in_order
from ordered_signals.evaluation.engine.plays import (
    BATCH_BYTES,
    AnyPlay,
    Computed,
    Fixed,
    InOrder,
    Stored,
    hands_at_once,
    stored,
)
from ordered_signals.evaluation.engine.resident import (
    BucketOrder,
    ResidentGame,
    by_first_appearance,
    require_room,
)
from ordered_signals.evaluation.engine.root import values_at
from ordered_signals.evaluation.engine.seats import (
    Learner,
    Play,
    Role,
    Schedule,
    Seat,
    Supplier,
    Tabled,
    follower,
    responder,
)
from ordered_signals.evaluation.engine.subgames import Entrance, SubgameSolver
from ordered_signals.evaluation.engine.training.baselines import Luck, Prospects
from ordered_signals.evaluation.engine.training.sparring import Sparring
from ordered_signals.evaluation.engine.weights import Weights, table_bytes

__all__ = [
    "BATCH_BYTES",
    "CFR",
    "DEAL_SECONDS",
    "KEY",
    "LABEL",
    "LOSS",
    "MAX_HANDS",
    "MIN_BOARDS",
    "REMEDY",
    "SPLITS",
    "AnyPlay",
    "Batch",
    "Blocks",
    "Boards",
    "BucketOrder",
    "CardBoards",
    "Computed",
    "Contest",
    "Entrance",
    "Fixed",
    "Grade",
    "InOrder",
    "Learner",
    "Luck",
    "Measurement",
    "Pass",
    "Play",
    "Prospects",
    "ResidentGame",
    "Role",
    "Schedule",
    "Seat",
    "Sparring",
    "Stored",
    "SubgameSolver",
    "Supplier",
    "Tabled",
    "ThinDeals",
    "UpdateRule",
    "Weights",
    "audits",
    "board_numbers",
    "by_first_appearance",
    "chained",
    "count_rows",
    "cut_below",
    "cut_tree",
    "dcfr",
    "discount",
    "every_batch",
    "exact_audit",
    "exact_values",
    "first_boards",
    "follower",
    "hands_at_once",
    "in_order",
    "kept_share",
    "margin_of",
    "meetings",
    "numbered_boards",
    "require_room",
    "responder",
    "responses",
    "sampled_audit",
    "sampled_grade",
    "sampled_value",
    "skips_boards",
    "some_after_each",
    "some_in_all",
    "stored",
    "streamed",
    "sweep_seconds",
    "table_bytes",
    "values_at",
    "walk",
]
