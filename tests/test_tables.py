"""Bucket tables and cards as people's own scripts write them."""

import gzip
from pathlib import Path

import pytest
from helpers import SMALL, same_buckets

import ordered_signals as osg


def table(game, spec, header, write):
    """Rewrite our own CSV. `write` gets the groups of cards and the bucket."""
    built = osg.build_abstraction(game, spec)
    built.save("ours.csv")
    rows = [line.split(",") for line in Path("ours.csv").read_text().splitlines()[1:]]
    lines = [write([*cards.split(), "", ""], int(bucket)) for cards, bucket in rows]
    Path("theirs.csv").write_text("\n".join([header, *lines]))
    return osg.load_abstraction("ours.csv", game)


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("hole,board,bucket", lambda c, b: f"{c[0]},{c[1]},{b}"),
        ("Board,Hand,Bucket ID", lambda c, b: f"{c[1] or 'nan'},{c[0]},{b}"),
        ("cards,board,bucket", lambda c, b: f"{c[0]} {c[1]},{c[1]},{b}"),
        (",hole_cards,community_cards,cluster", lambda c, b: f"9,{c[0]},\"['{c[1]}']\",{b}"),
        ("cards,bucket,buckets", lambda c, b: f"{c[0]} {c[1]},{b},7"),
        ("cards,bucket", lambda c, b: f"{c[0]} {c[1]},{b:f}"),
        ("cards,bucket", lambda c, b: f"{c[0]} {c[1]},{b:.3f}"),
        ("cards,label", lambda c, b: f"{c[0]} {c[1]},b{b * 5}"),
        ("cards,bucket", lambda c, b: f"{c[0][0]} {c[1][:1]},{b}"),
        ("hole,board,bucket", lambda c, b: f"{c[0][0]},{c[1][:1]},{b}"),
    ],
)
def test_leduc_tables(header, write):
    expected = table("leduc", "kroi:1", header, write)
    Path("theirs.csv.gz").write_bytes(gzip.compress(Path("theirs.csv").read_bytes()))
    for name in ("theirs.csv", "theirs.csv.gz"):
        assert same_buckets(osg.load_abstraction(name, "leduc"), expected)


def test_streets_are_read_in_the_order_dealt_and_holes_may_be_short():
    def write(cards, bucket):
        hole = cards[0]
        if not cards[1]:
            hole = hole[0] + hole[2] + ("" if hole[0] == hole[2] else "os"[hole[1] == hole[3]])
        return f"{cards[2]},{cards[1]},{hole},{bucket}"

    expected = table(SMALL, "kroi:2", "turn,flop,hole,bucket", write)
    assert same_buckets(osg.load_abstraction("theirs.csv", SMALL), expected)


@pytest.mark.parametrize(
    ("header", "write", "cause"),
    [
        ("cards,bucket,bucket", lambda c, b: f"{c[0]} {c[1]},{b},0", "could each hold the bucket"),
        ("cards,cluster,label", lambda c, b: f"{c[0]} {c[1]},{b},0", "'cluster' and 'label'"),
        ("cards,bucket", lambda c, b: f"{c[0]} {c[1]},{b or 'NaN'}", "bucket is missing"),
        ("cards,bucket", lambda c, b: f"{c[0]} {c[1]},{b / 8:f}", "no whole number"),
    ],
)
def test_two_readings_are_named(header, write, cause):
    table("leduc", "kroi:1", header, write)
    with pytest.raises(osg.InputError, match=cause):
        osg.load_abstraction("theirs.csv", "leduc")


def test_hole_cards_in_shorthand():
    lossless = osg.build_abstraction("limit_holdem", "lossless")
    pairs = [("AKs", "AhKh"), ("ako", "AsKd"), ("QQ", "QcQs"), ("32s", "2d3d"), ("T9o", "Th9c")]
    assert [lossless.bucket(short) for short, _ in pairs] == [lossless.bucket(c) for _, c in pairs]
    assert lossless.bucket(["As", "Kd"]) == lossless.bucket("AsKd")
    for unclear in ("AK", "AKs Q72"):
        with pytest.raises(osg.InputError, match="leaves out suits"):
            lossless.bucket(unclear)


def test_a_deck_of_13_numbered_ranks_reads_letters():
    deck = osg.Deck(13, 4)
    assert deck.parse("AsAh") == deck.parse("13s 13h") == [51, 50]
    with pytest.raises(osg.InputError, match="two ways"):
        deck.parse("As2h")
