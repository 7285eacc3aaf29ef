import math
import zlib
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordered_signals as osg
from ordered_signals.space import View


def all_hands(cards, rounds):
    if not rounds:
        yield ()
        return
    for group in combinations(cards, rounds[0]):
        for rest in all_hands([c for c in cards if c not in group], rounds[1:]):
            yield (group, *rest)


@pytest.mark.parametrize(
    ("ranks", "suits", "rounds"),
    [(3, 2, (1, 1)), (3, 4, (2, 1, 1)), (4, 3, (2, 2)), (9, 1, (2, 1)), (2, 5, (3, 0, 1))],
)
def test_classes_are_exactly_the_orbits_under_suit_renaming(ranks, suits, rounds):
    hands = list(all_hands(range(ranks * suits), rounds))
    orbits = [
        min(
            tuple(tuple(sorted(c - c % suits + order[c % suits] for c in g)) for g in hand)
            for order in permutations(range(suits))
        )
        for hand in hands
    ]
    index = osg.HandIndex(ranks, suits, rounds)
    found = index.index(np.array([sum(hand, ()) for hand in hands]))
    assert len(set(orbits)) == len(set(zip(orbits, found, strict=True))) == index.size
    assert set(found) == set(range(index.size))
    cards, copies = index.classes(np.arange(index.size))
    assert np.array_equal(index.index(cards), np.arange(index.size))
    assert np.array_equal(copies, np.bincount(found))


@pytest.mark.parametrize(
    ("rounds", "size"),  # Waugh (2013)
    [
        ((2,), 169),
        ((2, 3), 1_286_792),
        ((2, 3, 1), 55_190_538),
        ((2, 3, 1, 1), 2_428_287_420),
        ((2, 4), 13_960_050),
        ((2, 5), 123_156_254),
        ((3,), 1755),
        ((4,), 16_432),
        ((5,), 134_459),
    ],
)
def test_holdem_sizes_and_round_trips(rounds, size):
    index = osg.HandIndex(13, 4, rounds)
    assert index.size == size
    chosen = np.append(np.random.default_rng(0).integers(size, size=20_000), [0, size - 1])
    assert np.array_equal(index.index(index.unindex(chosen)), chosen)


@given(st.permutations(range(52)), st.permutations(range(4)))
def test_suit_names_and_order_within_a_round_do_not_matter(deck, suits):
    hand = np.array(deck[:7])
    other = (hand - hand % 4 + np.array(suits)[hand % 4])[[1, 0, 4, 2, 3, 5, 6]]
    first, second = osg.HandIndex(13, 4, (2, 3, 1, 1)).index(np.array([hand, other]))
    assert first == second


@pytest.mark.parametrize("view", View)
def test_a_numbering_inverts_its_keys_and_weighs_them_all(view):
    numbering = osg.load_game("numeral211(ranks=4)").space.numbering(2, view)
    ids = numbering.ids()
    assert np.array_equal(numbering.index(numbering.keys(ids)), ids)
    assert math.isclose(numbering.weights(ids).sum(), 1)


@pytest.mark.parametrize(
    ("cards", "cause"), [([[1, 1]], "repeats"), ([[1, 52]], "0 to 51"), ([[1]], "shape")]
)
def test_bad_cards_are_refused(cards, cause):
    with pytest.raises(osg.InputError, match=cause):
        osg.HandIndex(13, 4, (2,)).index(np.array(cards))


@pytest.mark.parametrize(
    ("ranks", "rounds"),
    [(13, (2, 3, 1, 1)), (13, (2, 5)), (13, (3,)), (13, (4, 3)), (3, (2, 3, 2)), (15, (1, 1, 1))],
)
def test_large_batches_get_the_same_numbers_as_small_ones(ranks, rounds):
    index, rng = osg.HandIndex(ranks, 4, rounds), np.random.default_rng(0)
    hands = rng.permuted(np.tile(np.arange(4 * ranks), (70_000, 1)), axis=1)[:, : sum(rounds)]
    numbers = np.append(rng.integers(index.size, size=70_000), [0, index.size - 1])
    hands = np.vstack([hands, index.unindex(numbers)])
    by_parts = zip(*map(index.canonicalise, np.array_split(hands, 100)), strict=True)
    for whole, parts in zip(index.canonicalise(hands), by_parts, strict=True):
        assert np.array_equal(whole, np.concatenate(parts))
    assert np.array_equal(hands[70_000:], index.classes(numbers)[0])


@pytest.mark.parametrize(
    ("rounds", "digest"),  # by release 933aeaf, whose numbers were checked against Waugh's library
    [
        ((2,), 73654742),
        ((2, 3), 3693938740),
        ((2, 3, 1), 4290496640),
        ((2, 3, 1, 1), 2001172595),
        ((2, 4), 3145078036),
        ((2, 5), 1788374203),
    ],
)
def test_the_numbering_never_changes(rounds, digest):
    places = np.arange(100_000)[:, None] * [1, 3, 7, 17, 41, 97, 239] % 100_003
    deck, hands = np.tile(np.arange(52), (len(places), 1)), []
    for place in places.T[: sum(rounds)]:
        taken = np.arange(deck.shape[1]) == (place % deck.shape[1])[:, None]
        hands.append(deck[taken])
        deck = deck[~taken].reshape(len(deck), -1)
    numbers = osg.HandIndex(13, 4, rounds).index(np.transpose(hands))
    assert zlib.crc32(numbers.astype("<i8").tobytes()) == digest
