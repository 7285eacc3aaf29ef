import pyspiel
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordered_signals as osg
from ordered_signals.abstractions.spec import methods, parse_spec

DECK = osg.load_game("limit_holdem").signals.deck


@pytest.mark.parametrize(
    "text",
    [
        "AsTh",
        "as th",
        "AS 10H",
        "As10h",
        "A♠T♥",
        "A♠️ 10♥️",
        "As, Th",
        "As-Th",
        "[As|Th]",
        " As\u00a0Th ",
    ],
)
def test_cards_are_read_as_people_type_them(text):
    assert DECK.parse(text) == [51, 34]


@pytest.mark.parametrize(
    ("text", "cause"), [("AsAs", "As is repeated"), ("Ax", "'ax'.*2c to As"), ("AK", "'a'")]
)
def test_bad_cards_are_named(text, cause):
    with pytest.raises(osg.InputError, match=cause):
        DECK.parse(text)


@given(
    st.lists(st.integers(0, 51), unique=True, max_size=7),
    st.sampled_from(["", " ", ",", "-"]),
    st.booleans(),
)
def test_written_cards_read_back(cards, glue, upper):
    text = glue.join(DECK.names[card] for card in cards)
    assert DECK.parse(text.upper() if upper else text) == cards


@given(st.text("AKT1092shdcx♠ ,-²\0"))
def test_any_text_is_cards_or_an_error(text):
    try:
        cards = DECK.parse(text)
    except osg.InputError as error:
        assert repr(text) in str(error)
    else:
        assert len(set(cards)) == len(cards)


words = st.sampled_from([*methods, *":::+-=/ ", "3", "10-20", "0", "²", "9" * 30, "seed", "exact"])


@given(st.lists(words, max_size=8).map("".join))
def test_any_text_is_a_spec_or_an_error(text):
    try:
        steps = parse_spec(text, 2, 0)
    except osg.InputError as error:
        assert str(error).endswith(".")
    else:
        assert [step.name in methods and step.argument >= 0 for step in steps] == [True, True]


@given(
    st.lists(
        st.sampled_from(
            [
                "leduc",
                "poker",
                "ranks",
                "bets",
                "stack",
                *"(),=/-",
                "3",
                "1e9",
                "game",
                "abstracted",
            ]
        ),
        max_size=9,
    ).map("".join)
)
def test_any_text_is_a_game_or_an_error(text):
    try:
        game = osg.load_game(text)
    except osg.InputError as error:
        assert str(error).endswith(".")
    else:
        assert str(pyspiel.load_game(str(game))) == str(game)


@pytest.mark.parametrize(
    "spec", ["kroi:1", "ehs:2-3:percentile:seed4", "poi+krwemd:4:weights7-5", "poi;ehs:2", "ehs:2"]
)
def test_specs_survive_openspiels_game_strings(spec):
    game = pyspiel.load_game(f"ordered_abstracted(game=ordered_leduc(),abstraction={spec})")
    assert pyspiel.load_game(str(game)).get_parameters()["abstraction"] == spec


def test_what_a_game_string_would_cut_is_refused():
    with pytest.raises(osg.InputError, match="game string cannot"):
        pyspiel.load_game("ordered_abstracted", {"abstraction": "a,b.osg"})


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("peamd:3-3", "Did you mean paemd"),
        ("kroi", "kroi:1"),
        ("ehs:3-3-3", "one bucket count per phase"),
        ("ehs:0-3", "between 1 and"),
        ("ehs:3:percentil", "Did you mean percentile"),
        ("paemd:3:restarts0", "restarts must be"),
        ("poi:3", "Unknown option of poi"),
        ("poi+poi+poi", "3 methods and the game has 2 phases"),
        ("expectation:3-2", "counts that do not fall"),
        ("missing.osg", "Cannot read missing.osg"),
    ],
)
def test_bad_specs_say_what_is_wrong(spec, cause):
    with pytest.raises(osg.InputError, match=cause):
        osg.build_abstraction("leduc", spec)


def test_arguments_as_people_write_them():
    caller = osg.opponent("leduc", "caller")
    assert osg.play_match("leduc", caller, caller, hands=1e2).hands == 100
    assert osg.evaluate("leduc", iterations=2.0, checkpoint=None).iterations == 2
    assert osg.Betting(2, bets=[2, 4], max_bets=2).max_bets == (2, 2)
    with pytest.raises(osg.InputError, match="Write iterations=300"):
        osg.evaluate("leduc", "poi", 300)
    with pytest.raises(osg.InputError, match="hands must be a whole number"):
        osg.play_match("leduc", caller, caller, hands=10.5)
