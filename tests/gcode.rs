//! Tool paths from G-code against closed forms.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use billet_core::plugin::{Registry, Workshop};
use billet_sdk::prelude::*;

use crate::common::Folder;

type Points = Vec<(f64, [f64; 3])>;

fn reader(file: &Path) -> Box<dyn Reader> {
    Workshop::new(&Registry::linked().unwrap(), file).builder("").reader(file).unwrap()
}

fn read(program: impl AsRef<[u8]>) -> Result<Points> {
    let folder = Folder::new();
    let file = folder.write("part.nc", program);
    let points: Points =
        reader(&file).path(&file)?.unwrap().into_iter().map(|(time, at)| (time, at.0)).collect();
    assert!(points[0].0 == 0.0 && points.is_sorted_by(|a, b| a.0 < b.0));
    Ok(points)
}

#[track_caller]
fn assert_point(got: (f64, [f64; 3]), want: (f64, [f64; 3])) {
    let distance = (Vector3::from(got.1) - Vector3::from(want.1)).norm();
    assert!((got.0 - want.0).abs() < 1e-9 && distance < 1e-9, "got {got:?}, want {want:?}");
}

#[track_caller]
fn assert_path(program: &str, want: &[(f64, [f64; 3])]) {
    let got = read(program).unwrap();
    assert_eq!(got.len(), want.len(), "{got:?}");
    got.into_iter().zip(want).for_each(|(got, &want)| assert_point(got, want));
}

#[test]
fn lines_take_their_length_over_the_feed_and_rapids_the_highest_feed() {
    assert_path(
        "G0 Z5\nX1 Y2\nZ1\nG1 X4 Y6 F60\nX4\nG4 P1.5\nG91 Z-2 F120\nG90 X0\nM30\nG28",
        &[
            (0.0, [1.0, 2.0, 5.0]),
            (2.0, [1.0, 2.0, 1.0]),
            (7.0, [4.0, 6.0, 1.0]),
            (8.5, [4.0, 6.0, 1.0]),
            (9.5, [4.0, 6.0, -1.0]),
            (11.5, [0.0, 6.0, -1.0]),
        ],
    );
}

#[test]
fn inches_become_millimetres_and_a_relative_program_starts_at_the_origin() {
    let want = [(0.0, [0.0; 3]), (2.0, [25.4, 0.0, 0.0]), (3.0, [25.4, 12.7, 0.0])];
    assert_path("G20 G91 G1 X1 F30\nG21 Y12.7", &want);
    assert_path("G1 X3\nX5 F60", &[(0.0, [3.0, 0.0, 0.0]), (2.0, [5.0, 0.0, 0.0])]);
}

#[test]
fn the_spelling_does_not_matter() {
    let plain = read("G0 X0 Y0 Z0\nG1 X.5 Y-2 F60").unwrap();
    let dressed = "%\r\nO12 (a (nested) note; X9)\r\nN10 G17 G40 G49 G54 G64 P.01 G80 G94\r\nT1 M6\r\n\
        N3 T0*57\r\nS900 M03 M8\r\ng00x0y0z0 ; to the start (\r\nG43 H0\r\nN20G01X +0.50(Y7)Y-2.F60.\r\n%\r\nG28";
    assert_eq!(read(dressed).unwrap(), plain);
    let utf16: Vec<u8> = dressed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(utf16).unwrap(), plain);
}

#[test]
fn a_helix_is_timed_by_its_true_length_in_every_plane() {
    // Each plane with its first axis, and the words of a full turn about the origin that rises by 3.
    for (first, words) in [(0, "X2\nG17 Z3 I-2"), (2, "Z2\nG18 Y3 K-2"), (1, "Y2\nG19 X3 J-2")] {
        for (code, sense) in [("G2", -1.0), ("G3", 1.0)] {
            let (start, turn) = words.split_once('\n').unwrap();
            let points = read(format!("G0 X0 Y0 Z0 F60\n{start}\n{code} {turn}")).unwrap();
            assert_eq!(points.len(), 362);
            for (degree, &point) in points[1..].iter().enumerate() {
                let share = degree as f64 / 360.0;
                let mut want = [2.0 * (TAU * share).cos(), sense * 2.0 * (TAU * share).sin(), 3.0 * share];
                want.rotate_right(first);
                assert_point(point, (2.0 + share * (2.0 * TAU).hypot(3.0), want));
            }
        }
    }
}

#[test]
fn the_sign_of_the_radius_chooses_the_short_or_the_long_arc() {
    for (by_radius, by_centre, degrees) in
        [("G3 R2", "G3 I-2", 90), ("G2 R2", "G2 J2", 90), ("G3 R-2", "G3 J2", 270), ("G2 R-2", "G2 I-2", 270)]
    {
        let program = |arc| format!("G0 X2 Y0\n{arc} X0 Y2 F60");
        let points = read(program(by_centre)).unwrap();
        assert_point(points[degrees], (degrees as f64 * PI / 90.0, [0.0, 2.0, 0.0]));
        assert_path(&program(by_radius), &points);
    }
}

#[test]
fn rounded_arcs_end_where_they_are_told() {
    for arc in ["X-10.001 I-10", "X-10.001 R10"] {
        let (time, end) = *read(format!("G0 X10\nG3 {arc} F60")).unwrap().last().unwrap();
        assert_eq!(end, [-10.001, 0.0, 0.0]);
        assert!((time - 10.0005 * PI).abs() < 1e-6);
    }
    assert_eq!(read("G91 G1 X.1 Y.1 F60\nX.2 Y.2\nG90 G3 X.3 Y.3 I1").unwrap().len(), 363);
}

#[test]
fn what_would_change_the_path_is_refused_with_its_line() {
    for (line, cause) in [
        ("G5 X1 I1 J1 P1 Q1", "spline"),
        ("G27", "machine's own"),
        ("G4 P500", "seconds or in milliseconds"),
        ("G95 G1 X1 F1", "speed of the spindle"),
        ("G41 D1", "cutter compensation"),
        ("G43.1 Z5", "tool's length"),
        ("G55", "change of coordinates"),
        ("G92 X0", "change of coordinates"),
        ("G93", "kind of feed"),
        ("G81 X1 R1", "canned cycle"),
        ("G90.1", "absolute coordinates"),
        ("G1.04 X1", "G1.04 is not supported"),
        ("G1 A90", "axis A"),
        ("G1 X1e3", "axis E"),
        ("M98 P100", "subprograms"),
        ("O200", "subprograms"),
        ("M206", "depends on the machine"),
        ("G1 X#1", "macros"),
        ("/G1 X1", "block delete"),
        ("G1 X1,5", "found `,`"),
        ("G1 X", "not followed by a number"),
        ("G1 X1 X2", "twice"),
        ("G0 G1 X1", "contradicts"),
        ("G1 X1 (note", "not closed"),
        ("N3 T0*58", "checksum"),
        ("G4 X2", "seconds or in milliseconds"),
        ("G4 Y2.", "G4 needs"),
        ("G80 X1", "no motion"),
        ("G1 X1 F0", "no feed"),
        ("G1 X1 R1", "belong to arcs"),
        ("G2 X2", "either I and J, or R"),
        ("G2 X2 I1 K1", "either I and J, or R"),
        ("G2 X2 I1 P2", "P2"),
        ("G2 X2.1 I1", "1.1000 mm at its end"),
        ("G2 X3 R1", "cannot join"),
        ("G2 R1", "full circle"),
    ] {
        let error = read(format!("G0 X0 Y0 Z0 F60\n{line}\n")).unwrap_err();
        assert!(error.message().contains(cause) && error.remedy().is_some(), "{line}: {error}");
        assert!(error.to_string().contains("part.nc:2: "), "{line}: {error}");
    }
}

#[test]
fn a_program_must_say_where_and_how_fast() {
    for (program, cause) in [
        ("(empty)", "never moves"),
        ("G0 X0\nX1", "highest feed"),
        ("G0 X0\nG91 Y1", "position is not known"),
        ("G2 X1 I1 F60", "start of this arc"),
        (&format!("G0 X0 F60\nG2{}", " I1\n".repeat(14_000)), "more than 5000000 points"),
    ] {
        let error = read(program).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn every_extension_is_known_and_holds_no_mesh() {
    for name in ["a.nc", "a.ngc", "a.gcode", "a.TAP", "a.cnc"].map(Path::new) {
        assert!(reader(name).mesh(name).err().unwrap().message().contains("not a mesh"));
    }
}

#[test]
fn a_mills_moves_to_its_home_are_no_part_of_the_path() {
    let start = "%\nO12\nG21 G17 G40 G49 G80\nG91 G28 Z0.\nG90 T1 M6\nG0 X1. Y2.\nG43 H1 Z5.\nG1 Z3. F60.\nG04 P250\nG4 X1.5\n";
    let path = read(format!("{start}G28 Z4.\nG53 G0 X0. Y0.\nM30\n%")).unwrap();
    let heights = [(0.0, 5.0), (2.0, 3.0), (2.25, 3.0), (3.75, 3.0), (4.75, 4.0)];
    assert_eq!(path, heights.map(|(time, z)| (time, [1.0, 2.0, z])));
    assert!(
        read(format!("{start}G53 Z0.\nG0 X7.")).unwrap_err().to_string().contains("way back is not known")
    );
}

#[test]
fn a_lathe_has_diameters_feeds_per_turn_and_an_origin_of_its_own() {
    let program = "G21 G7 G99\nG28 U0 W0\nT0101\nG50 S2000\nG97 S300 M3\nG0 X20. Z5.\nG1 Z4. F0.2\nG50 X20. Z0.\nG98 X16. F30.\nZ-1.";
    let points = [(0.0, 10.0, 5.0), (1.0, 10.0, 4.0), (5.0, 8.0, 4.0), (7.0, 8.0, 3.0)];
    assert_eq!(read(program).unwrap(), points.map(|(time, x, z)| (time, [x, 0.0, z])));
    for (word, other, cause) in [
        ("G7 ", "", "diameter or a radius"),
        ("G99", "", "per revolution or per minute"),
        ("G97", "G96", "constant speed"),
        ("G98 X16.", "G90 X16.", "canned cycle"),
    ] {
        assert!(read(program.replace(word, other)).unwrap_err().to_string().contains(cause), "{word}");
    }
}
