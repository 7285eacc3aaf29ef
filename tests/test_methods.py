from collections import defaultdict

import numpy as np
import ot
import pytest
from helpers import SMALL, SUITED, register_once, same_buckets
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import ordered_signals as osg
from ordered_signals.abstractions import clustering, features
from ordered_signals.abstractions.emd import emd
from ordered_signals.abstractions.methods import rollout
from ordered_signals.abstractions.methods.bins import mean_ranks
from ordered_signals.abstractions.methods.boards import BoardClasses
from ordered_signals.abstractions.methods.context import Build
from ordered_signals.abstractions.methods.ochs import ochs_points
from ordered_signals.abstractions.methods.paemd import Geometry
from ordered_signals.abstractions.outcomes import OutcomeGraph
from ordered_signals.abstractions.spec import parse_spec
from ordered_signals.evaluation.solvers.cfr import VectorSolver
from ordered_signals.storage import cache

METHODS = [
    *("bins:", "ehs:", "ehs2:", "expectation:", "potential:", "distribution:", "ochs:", "paemd:"),
    *("public:", "krwemd:"),
]
OPTIONS = [
    *("ehs::percentile", "potential::imperfect", "distribution::equity:bins20:restarts2"),
    *("paemd::ochs", "paemd::heuristic:candidates2", "public::distribution:boards3:nearest"),
    *("public::at2:boards4:bounds", "krwemd::weights7-5-3", "ochs::opponents3"),
]


def sized(spec, counts):
    name, _, *options = spec.split(":")
    return ":".join([name, counts, *options])


def start(game, spec):
    game = osg.load_game(game)
    return Build(game, parse_spec(spec, game.signals.num_phases, 0))


@pytest.mark.parametrize("spec", METHODS + OPTIONS)
def test_a_method_fills_its_buckets_repeatably_and_ignores_suit_names(spec):
    first, second = (osg.build_abstraction(SMALL, sized(spec, "6-14-30"), seed=3) for _ in "12")
    assert first.num_buckets == (6, 14, 30)
    assert same_buckets(first, second)
    assert osg.build_abstraction(SMALL, "lossless").refines(first)


@pytest.mark.parametrize("spec", METHODS)
@pytest.mark.parametrize("game", ["leduc", "dice", "stud(bets=2/4)", "leduc(players=3)"])
def test_methods_work_on_every_kind_of_game(spec, game):
    assert osg.build_abstraction(game, sized(spec, "2-3")).num_buckets == (2, 3)
    plenty = osg.build_abstraction(game, sized(spec, "9999"))
    assert osg.build_abstraction(game, "lossless").refines(plenty)
    assert plenty.num_buckets == osg.build_abstraction(game, sized(spec, "99999")).num_buckets


def test_the_seed_matters():
    first, second = (osg.build_abstraction(SMALL, f"ochs:6-14-30:seed{seed}") for seed in (1, 2))
    assert not same_buckets(first, second)
    assert same_buckets(second, osg.build_abstraction(SMALL, "ochs:6-14-30", seed=2))


@settings(max_examples=25)
@given(
    st.sampled_from(["ehs:", "ehs::width", "potential::imperfect", "paemd:"]),
    st.lists(st.integers(1, 60), min_size=3, max_size=3),
    st.integers(0, 1000),
)
def test_theorems_1_and_2_poi_refines_the_outcome_based_methods(spec, counts, seed):
    built = osg.build_abstraction(SMALL, sized(spec, "-".join(map(str, counts))), seed=seed)
    assert osg.build_abstraction(SMALL, "poi").refines(built)


def test_the_theorems_premise_a_classs_features_are_each_of_its_hands():
    """The methods cluster whole classes, so check those against hands rolled out one by one."""
    game = osg.load_game(SMALL)
    graph = OutcomeGraph(game.space)
    for phase in range(3):
        numbering = game.space.numbering(phase)
        keys = numbering.keys(np.random.default_rng(phase).integers(numbering.size, size=25))
        for key, found in zip(keys, graph.layers[phase].table.lookup(keys), strict=True):
            hand = osg.hand_strength(game, game.space.describe(key))
            assert features.equity(graph, phase)[found] == pytest.approx(hand.equity)
            assert features.equity_histogram(graph, phase)[found] == pytest.approx(hand.histogram)


def test_poi_does_not_refine_methods_that_see_more():
    poi = osg.build_abstraction(SMALL, "poi")
    assert not any(poi.refines(osg.build_abstraction(SMALL, f"{m}:90")) for m in ("ochs", "krwemd"))


@pytest.mark.parametrize("method", ["expectation", "potential"])
@pytest.mark.parametrize("counts", ["5-25-125", "13-100-750"])
def test_perfect_recall_means_one_parent_per_bucket(method, counts):
    built = osg.build_abstraction("rhode_island", f"{method}:{counts}")
    cards = np.random.default_rng(0).permuted(np.tile(np.arange(52), (50_000, 1)), axis=1)[:, :3]
    for width in (1, 2):
        pairs = set(
            zip(built.buckets(cards[:, :width]), built.buckets(cards[:, : width + 1]), strict=True)
        )
        assert len(pairs) == len({child for _, child in pairs})
    assert built.has_perfect_recall


def test_at_full_size_potential_finds_gameshrink_and_expectation_does_not():
    """Gilpin and Sandholm report both."""
    specs = ("potential:13-205-1774", "expectation:13-205-1774", "gameshrink")
    potential, expectation, gameshrink = (osg.build_abstraction("rhode_island", s) for s in specs)
    assert potential.refines(gameshrink)
    assert not expectation.refines(gameshrink)


class Timing(osg.SignalModel):
    """Ganzfried and Sandholm, Section 2.1: x2 learns in the second phase what x1 learns last."""

    def __init__(self):
        super().__init__(2, 2, [[osg.Deal(0)]] * 3)

    def chance_outcomes(self, signal):
        certain = len(signal) == 1 + signal[0] if signal else False
        return [(1, 1.0)] if certain else [(0, 0.5), (1, 0.5)]

    def strengths(self, signal):
        return signal[1] * signal[2], 0.5


def test_section_2_1_is_distance_0_without_potential_and_2_with_it():
    game = register_once("timing", lambda: (Timing(), osg.Betting(2, [1, 1, 1])))
    build = start(game, "paemd:9")
    x1, x2 = (build.graph.layers[0].table.lookup(game.space.read(x)[0])[0] for x in "01")
    line = np.abs(np.arange(5.0)[:, None] - np.arange(5))
    finals = features.equity_histogram(build.graph, 0, bins=5)
    assert emd(finals[x1], finals[x2], line) == 0
    geometry = Geometry(build, 1, "equity")
    futures = geometry.futures.matrix().toarray()
    # The paper's five bins put equity 0 and equity 1 four units apart.
    assert emd(futures[x1], futures[x2], 4 * geometry.ground(True, 1).distances) == pytest.approx(2)
    for spec, merged in (("distribution:9", True), ("paemd:9", False)):
        built = osg.build_abstraction(game, spec)
        assert (built.bucket("0") == built.bucket("1")) == merged


@pytest.mark.parametrize("last", ["equity", "ochs"])
def test_the_embedding_bounds_the_ground_distance_below(last):
    build = start(SMALL, f"paemd:6-14-30:{last}")
    for phase in (1, 2):
        ground = Geometry(build, phase, last).ground(True, 1)
        bounds = cdist(ground.embedding, ground.embedding, "cityblock")
        assert (bounds <= ground.distances + 1e-6).all()
        assert bounds.sum() > 0.5 * ground.distances.sum()


@pytest.mark.parametrize("game", ["stud", "stud(bets=2/4)"])
def test_public_separates_a_hidden_king_from_a_shown_one(game):
    """Schmid et al.'s motivation: the same cards, with down and up swapped."""
    for spec, merged in (("distribution:99", True), ("public:99", False)):
        built = osg.build_abstraction(game, spec)
        assert (built.bucket("Ks Th Qs") == built.bucket("Th Ks Qs")) == merged


@pytest.mark.parametrize("history", [True, False])
def test_board_distances_are_pots_and_bounds_prune_exactly(history):
    boards = BoardClasses(OutcomeGraph(osg.load_game("numeral211(ranks=7)").space), 1, history)
    exact = boards.exact()
    costs = cdist(boards._points(0), boards._points(3), "cityblock")
    assert exact[0, 3] == pytest.approx(ot.emd2([], [], costs))
    assert (boards.bounds <= exact + 1e-6).all()
    assert boards.nearest(np.array([1, 4, 6]))[1] == pytest.approx(exact[[1, 4, 6]].min(axis=0))


@pytest.mark.parametrize("stored", [0, 10**6])
@pytest.mark.parametrize("name", [SUITED, "dice"])
def test_ochs_features_match_brute_force(name, stored, monkeypatch):
    monkeypatch.setattr(rollout, "_MAX_STORED_LEAVES", stored)
    build = start(name, "ochs:9")
    space, signals = build.space, build.space.signals
    sources = [ochs_points(build, phase, 2) for phase in range(2)]
    clusters = build.shared["ochs", 2, 0].args[1]
    tallies = defaultdict(lambda: np.zeros((2, 2)))
    for signal, chance in signals.enumerate(signals.draws[-1]):
        opponent = space.key(signals.observe(signal[: signals.draws[0]], 1), 1, 0)
        cluster = clusters[space.numbering(0).index(opponent)[0]]
        share = (1 - np.sign(np.diff(signals.strengths(signal))[0])) / 2
        for phase in range(2):
            seen = signals.observe(signal[: signals.draws[phase]], 0)
            tallies[phase, seen][:, cluster] += chance * share, chance
    for (phase, seen), (won, met) in tallies.items():
        number = space.numbering(phase).index(space.key(seen, 0, phase))[0]
        found = sources[phase](range(number, number + 1))[0][0]
        assert found[met > 0] == pytest.approx(won[met > 0] / met[met > 0], abs=1e-6)


def test_bins_are_equal_runs_of_ranks_and_partial_hands_use_the_mean():
    built = osg.build_abstraction("kuhn(ranks=200)", "bins:50")  # Shi and Littman's example
    assert [built.bucket(str(n)) for n in range(1, 201)] == [n // 4 for n in range(200)]
    # Leduc's 15 hands rank QJ (4), KJ (4), KQ (4), JJ, QQ, KK. A jack makes 2 QJ, 2 KJ and JJ.
    assert mean_ranks(start("leduc", "bins:2"), 0)[0] == pytest.approx((2 * 2 + 2 * 6 + 12.5) / 75)


def test_each_phase_may_have_its_own_method():
    mixed = osg.build_abstraction(SMALL, ["lossless", "paemd:14", "kroi:1"])
    whole = [osg.build_abstraction(SMALL, spec).num_buckets for spec in ("lossless", "kroi:1")]
    assert mixed.num_buckets == (whole[0][0], 14, whole[1][2])
    with pytest.raises(osg.InputError, match="circular"):
        osg.build_abstraction(SMALL, "poi+paemd:14+expectation:30")


def test_parts_recombine():
    osg.register_method("my_ehs", osg.Recipe(features.equity, "l1", clustering.percentiles))
    osg.register_method("my_shape", osg.Recipe(features.equity_histogram, "emd"))
    for ours, theirs in (
        ("my_ehs:9", "ehs:9:percentile"),
        ("my_shape:9+my_shape:9+ehs:9", "distribution:9:equity"),
    ):
        assert same_buckets(*(osg.build_abstraction(SMALL, spec) for spec in (ours, theirs)))


def test_holdem_equities_and_emd():
    """Ganzfried and Sandholm's examples, recomputed to more digits by an independent program."""
    hands = [
        osg.hand_strength("limit_holdem", h)
        for h in ("TcQd-7h9hQh", "5c9d-3d5d7d", "KcQc 7dQh4h2s3c")
    ]
    assert [hand.equity for hand in hands] == pytest.approx([0.68262, 0.67917, 0.85556], abs=5e-6)
    assert np.abs(np.cumsum(hands[0].histogram - hands[1].histogram)).sum() == pytest.approx(
        0.5587, abs=5e-5
    )


def test_learned_is_30_percent_below_distribution_on_rhode_island():
    ours, theirs = (
        osg.evaluate("rhode_island", f"{method}:13-50-250", iterations=200).exploitability
        for method in ("learned", "distribution")
    )
    assert ours < 0.7 * theirs


def test_learned_gives_the_same_buckets_on_any_number_of_threads(monkeypatch, use_threads):
    monkeypatch.setattr(cache, "_WORTH_KEEPING_SECONDS", float("inf"))
    built = []
    for threads in (1, 3):
        use_threads(threads)
        built.append(osg.build_abstraction(SMALL, "learned:6-14-30:iterations10"))
    assert built[0].num_buckets == (6, 14, 30)
    assert same_buckets(*built)


@pytest.mark.parametrize("game", ["leduc", "dice", "leduc(bets=2/0)"])
def test_learned_works_on_other_games_and_never_solves_the_real_one(game, monkeypatch):
    solved, begin = [], VectorSolver.__init__

    def spy(solver, job, **options):
        solved.append(min(seat.num_buckets for seat in job.abstractions))
        begin(solver, job, **options)

    monkeypatch.setattr(VectorSolver, "__init__", spy)
    assert osg.build_abstraction(game, "learned:2-4").num_buckets[0] == 2
    assert len(solved) == 8
    assert all(first <= 2 and second <= 4 for first, second in solved)
