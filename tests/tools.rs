//! Tool shapes against closed forms.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::path::Path;
use std::sync::mpsc::{Sender, channel};

use billet_core::plugin::{Registry, Workshop};
use billet_sdk::conformance::examine;
use billet_sdk::prelude::*;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::common::{Folder, repository};

type Shape = Box<dyn ToolShape>;
type Triangle = [Vector3; 3];

fn v(x: f64, y: f64, z: f64) -> Vector3 {
    Vector3::new(x, y, z)
}

/// Points that fill the cube from -1 to 1 evenly.
fn scatter(count: usize) -> impl Iterator<Item = Vector3> {
    (1..=count).map(|i| v(0.819_172_5, 0.671_043_6, 0.549_700_5).map(|x| 2.0 * (i as f64 * x).fract() - 1.0))
}

struct Warnings(Sender<String>);

impl<S: tracing::Subscriber> Layer<S> for Warnings {
    fn on_event(&self, event: &tracing::Event, _: Context<S>) {
        event.record(&mut |_: &tracing::field::Field, text: &dyn std::fmt::Debug| {
            self.0.send(format!("{text:?}\n")).unwrap();
        });
    }
}

/// A shape, and what was logged while it was built.
fn build(text: &str) -> Result<(Shape, String)> {
    let (registry, (sender, log)) = (Registry::linked()?, channel());
    let subscriber = tracing_subscriber::registry().with(Warnings(sender));
    let workshop = Workshop::new(&registry, Path::new(""));
    let shape =
        tracing::subscriber::with_default(subscriber, || workshop.builder("").build(&Slot::new(text)));
    Ok((shape?, log.try_iter().collect()))
}

fn load(content: impl AsRef<[u8]>, options: &str) -> Result<(Shape, String)> {
    let folder = Folder::new();
    build(&format!("Stl(file: {:?}, {options})", folder.write("tool.stl", content)))
}

fn text(triangles: &[Triangle]) -> String {
    let facet = |triangle: &Triangle| {
        let vertices = triangle.map(|x| format!("vertex {:e} {:e} {:e}\n", x.x, x.y, x.z)).concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    format!("solid tool\n{}endsolid tool\n", triangles.iter().map(facet).collect::<String>())
}

fn stl(triangles: &[Triangle], options: &str) -> Shape {
    load(text(triangles), options).unwrap().0
}

fn quad(a: Vector3, b: Vector3, c: Vector3, d: Vector3) -> [Triangle; 2] {
    [[a, b, c], [a, c, d]]
}

fn turned([a, b, c]: Triangle) -> Triangle {
    [a, c, b]
}

/// The cube from -1 to 1.
fn cube() -> Vec<Triangle> {
    let face = |(axis, side): (usize, f64)| {
        let [n, a, b] = [0, 1, 2].map(|i| Vector3::ith((axis + i) % 3, if i < 2 { side } else { 1.0 }));
        quad(n - a - b, n + a - b, n + a + b, n - a + b)
    };
    (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).flat_map(face).collect()
}

/// A unit sphere of 12 · 4^level triangles.
fn sphere(level: u32) -> Vec<Triangle> {
    let split = |[a, b, c]: Triangle| {
        let [ab, bc, ca] = [a + b, b + c, c + a].map(|x| x.normalize());
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
    };
    let coarse: Vec<_> = cube().into_iter().map(|triangle| triangle.map(|x| x.normalize())).collect();
    (0..level).fold(coarse, |triangles, _| triangles.into_iter().flat_map(split).collect())
}

/// A profile (r, z), with the tool on its left, swept about the z axis.
fn revolve(profile: &[(f64, f64)], steps: usize, angle: f64) -> Vec<Triangle> {
    let at = |(r, z): (f64, f64), step: usize| {
        let (sine, cosine) = (angle * step as f64 / steps as f64).sin_cos();
        v(r * cosine, r * sine, z)
    };
    let ring =
        |[a, b]: [_; 2]| (0..steps).flat_map(move |i| quad(at(a, i), at(a, i + 1), at(b, i + 1), at(b, i)));
    profile.windows(2).flat_map(|pair| ring([pair[0], pair[1]])).collect()
}

/// A profile (x, z), with the tool on its right, drawn from y = -1 to 1.
fn extrude(profile: &[(f64, f64)]) -> Vec<Triangle> {
    let at = |(x, z), y| v(x, y, z);
    profile
        .windows(2)
        .flat_map(|p| quad(at(p[0], -1.0), at(p[1], -1.0), at(p[1], 1.0), at(p[0], 1.0)))
        .collect()
}

/// The wall of a solid that is the product of intervals, from each one's gap and normal.
fn block(sides: &[(f64, Vector3)]) -> (f64, Vector3) {
    let outside: Vector3 = sides.iter().map(|(gap, normal)| gap.max(0.0) * normal).sum();
    let highest = *sides.iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    if highest.0 > 0.0 { (outside.norm(), outside.normalize()) } else { highest }
}

fn cube_wall(point: &Vector3) -> (f64, Vector3) {
    block(&[0, 1, 2].map(|i| (point[i].abs() - 1.0, Vector3::ith(i, point[i].signum()))))
}

fn radial(point: &Vector3) -> Vector3 {
    v(point.x, point.y, 0.0).normalize()
}

/// The largest errors of gap and normal.
fn errors(
    shape: &Shape,
    points: impl Iterator<Item = Vector3>,
    exact: impl Fn(&Vector3) -> (f64, Vector3),
) -> (f64, f64) {
    points.fold((0.0, 0.0), |worst, point| {
        let wall = shape.nearest(&point).unwrap_or_else(|| panic!("no wall at {point:?}"));
        assert!((wall.gap + wall.normal.sum() + wall.curvature.sum()).is_finite(), "at {point:?}");
        let (gap, normal) = exact(&point);
        ((wall.gap - gap).abs().max(worst.0), (wall.normal - normal).norm().max(worst.1))
    })
}

#[track_caller]
fn assert_exact((gap, normal): (f64, f64)) {
    assert!(gap < 1e-11 && normal < 1e-9, "the gap is off by {gap:e}, the normal by {normal:e}");
}

#[track_caller]
fn assert_walls(shape: &Shape, point: Vector3, reach: f64, expected: &[(f64, Vector3)]) {
    let mut walls = Vec::new();
    shape.walls(&point, reach, &mut walls);
    let same = |(wall, (gap, normal)): (&Wall, &(f64, Vector3))| {
        (wall.gap - gap).abs() + (wall.normal - normal).norm() < 1e-10
    };
    assert!(walls.len() == expected.len() && walls.iter().zip(expected).all(same), "at {point:?}: {walls:?}");
    assert_eq!(shape.nearest(&point).unwrap().gap, walls[0].gap);
}

#[test]
fn analytic_shapes_are_exact() {
    let point = v(3.0, 4.0, 12.0);
    for (text, gap, normal, curvature) in [
        ("Plane(normal: (0, -2, 0))", -4.0, -Vector3::y(), 0.0),
        ("Sphere(radius: 10)", 3.0, point / 13.0, 2.0 / 13.0),
        ("Sphere(radius: 10, hollow: true)", -3.0, -point / 13.0, -2.0 / 13.0),
        ("Cylinder(radius: 2)", 3.0, v(0.6, 0.8, 0.0), 0.2),
        ("Cylinder(radius: 7, axis: (0, 0, -3), hollow: true)", 2.0, v(-0.6, -0.8, 0.0), -0.2),
    ] {
        let shape = build(text).unwrap().0;
        assert_walls(&shape, point, 100.0, &[(gap, normal)]);
        assert!((shape.nearest(&point).unwrap().curvature.trace() - curvature).abs() < 1e-14);
        assert_eq!(shape.nearest(&Vector3::zeros()).unwrap().normal.norm(), 1.0);
    }
    for text in ["Plane(normal: (0, 0, 0))", "Cylinder(radius: 1, axis: (0, 0, 0))"] {
        assert!(build(text).err().unwrap().message().contains("no direction"));
    }
}

fn square(encoding: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/data/tools/square_{encoding}.stl"))).unwrap()
}

#[test]
fn every_encoding_gives_the_same_square() {
    let plain = String::from_utf8(square("ascii")).unwrap();
    let shouted = format!("\u{feff}{}", plain.to_uppercase().replace('\n', "\r\n"));
    let wide = shouted.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let two_solids = plain.replacen("endfacet", "endfacet\nendsolid\nsolid second", 1);
    for content in
        [square("binary"), square("binary_solid"), plain.into(), shouted.into(), wide, two_solids.into()]
    {
        let (shape, warnings) = load(content, "").unwrap();
        assert_eq!(warnings, "");
        let on_rim = [v(9.0, 3.0, 2.5), v(11.0, -1.0 - 1e-9, 0.0), v(10.0, -1.0, -1.5)];
        let points = scatter(50).map(|x| v(10.0, 1.0, 0.5) + 2.0 * x).chain(on_rim);
        assert_exact(errors(&shape, points, |x| (10.0 - x.x, -Vector3::x())));
        assert!([v(9.0, 3.001, 0.0), v(11.0, -2.0, -2.0)].iter().all(|x| shape.nearest(x).is_none()));
    }
    let shape = load(square("binary"), "scale: 0.1, flip: true").unwrap().0;
    assert_walls(&shape, v(1.5, 0.1, 0.1), 10.0, &[(0.5, Vector3::x())]);
}

#[test]
fn a_box_has_faces_edges_and_corners() {
    let shape = stl(&cube(), "");
    assert_exact(errors(&shape, scatter(2000).map(|x| 2.0 * x), cube_wall));
    let curvature = |point| shape.nearest(&point).unwrap().curvature.trace();
    assert!(
        (curvature(v(1.3, 1.4, 0.2)) - 2.0).abs() + (curvature(v(2.0, 3.0, 3.0)) - 2.0 / 3.0).abs() < 1e-12
    );
    assert_walls(&shape, v(0.9, 0.8, 0.7), 1.0, &[(-0.1, Vector3::x())]);
    assert!(cube().concat().iter().all(|corner| shape.nearest(corner).unwrap().gap.abs() < 1e-14));
}

#[test]
fn a_faceted_sphere_and_cylinder_are_round() {
    let near = || scatter(1000).map(|x| x.normalize() * (1.0 + 0.3 * x.x));
    assert_exact(errors(&stl(&sphere(3), ""), near(), |x| (x.norm() - 1.0, x.normalize())));
    assert_exact(errors(&stl(&sphere(3), "flip: true"), near(), |x| (1.0 - x.norm(), -x.normalize())));
    assert!(errors(&stl(&sphere(3), "crease: 0"), near(), |x| (x.norm() - 1.0, x.normalize())).0 > 5e-3);

    let can = revolve(&[(0.0, -1.0), (1.0, -1.0), (1.0, 1.0), (0.0, 1.0)], 24, TAU);
    let around_edge = |size: f64| {
        scatter(1000).map(move |x| radial(&x) * (1.0 + size * x.x) + v(0.0, 0.0, 1.0 + size * x.z))
    };
    let exact = |x: &Vector3| block(&[(x.xy().norm() - 1.0, radial(x)), (x.z - 1.0, Vector3::z())]);
    assert_exact(errors(&stl(&can, ""), around_edge(0.005), exact));
    assert!(errors(&stl(&can, ""), around_edge(0.3), exact).0 < 1e-2);

    let cup = stl(&can, "flip: true");
    for x in around_edge(0.02) {
        let mut walls = [(1.0 - x.xy().norm(), -radial(&x)), (1.0 - x.z, -Vector3::z())];
        walls.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_walls(&cup, x, 0.05, &walls);
    }
}

#[test]
fn a_quarter_of_a_tool_is_round_up_to_its_rims() {
    let shape = stl(&revolve(&[(1.0, -1.0), (1.0, 1.0)], 8, FRAC_PI_2), "flip: true");
    let on_rims = [0.95, 1.0, 1.05].into_iter().flat_map(|r| [v(r, 0.0, 0.3), v(0.0, r, 1.0)]);
    let points =
        scatter(500).map(|x| radial(&x.abs()) * (1.0 + 0.05 * x.x) + v(0.0, 0.0, x.z)).chain(on_rims);
    let (gap, normal) = errors(&shape, points, |x| (1.0 - x.xy().norm(), -radial(x)));
    assert!(gap < 2e-5 && normal < 2e-3, "{gap:e} {normal:e}");
    assert!(shape.nearest(&v(1.0, -0.01, 0.0)).is_none());
}

fn torus(steps: usize) -> Vec<Triangle> {
    let angles = (0..=steps).map(|i| TAU * i as f64 / steps as f64);
    revolve(&angles.map(|a| (3.0 + a.cos(), a.sin())).collect::<Vec<_>>(), 2 * steps, TAU)
}

#[test]
fn faceted_surfaces_converge() {
    let tube = |x: &Vector3| x - 3.0 * radial(x);
    let near_torus = || scatter(1000).map(|x| 4.0 * x).map(|x| x - tube(&x) + 1.01 * tube(&x).normalize());
    let of_torus = |steps| {
        errors(&stl(&torus(steps), ""), near_torus(), |x| (tube(x).norm() - 1.0, tube(x).normalize()))
    };
    let (coarse, fine) = (of_torus(16), of_torus(32));
    assert!(coarse.0 > 7.0 * fine.0 && coarse.1 > 3.5 * fine.1, "{coarse:?} {fine:?}");
    assert!(fine.0 < 2e-4 && fine.1 < 8e-3, "{fine:?}");
}

/// A punch of radius 5 and length 40 whose flat end has a fillet of radius 1.
fn punch() -> Vec<Triangle> {
    let fillet = (0..=8).map(|i| PI * f64::from(i) / 16.0).map(|a| (4.0 + a.sin(), 1.0 - a.cos()));
    let profile: Vec<_> = [(0.0, 0.0)].into_iter().chain(fillet).chain([(5.0, 40.0), (0.0, 40.0)]).collect();
    revolve(&profile, 36, TAU)
}

#[test]
fn a_fillet_bends_neither_the_face_nor_the_shaft() {
    let shape = stl(&punch(), "");
    let under_face = scatter(300).map(|x| v(2.8 * x.x, 2.8 * x.y, 0.2 * x.z));
    assert_exact(errors(&shape, under_face, |x| (-x.z, -Vector3::z())));
    let on_shaft = scatter(300).map(|x| radial(&x) * (5.0 + 0.2 * x.x) + v(0.0, 0.0, 20.0 + 19.0 * x.z));
    assert_exact(errors(&shape, on_shaft, |x| (x.xy().norm() - 5.0, radial(x))));

    let centre = |x: &Vector3| 4.0 * radial(x) + Vector3::z();
    let on_fillet = scatter(2000).map(|x| centre(&x) + 1.01 * v(x.x, x.y, -x.z.abs()).normalize());
    let (gap, normal) =
        errors(&shape, on_fillet, |x| ((x - centre(x)).norm() - 1.0, (x - centre(x)).normalize()));
    assert!(gap < 1e-3 && normal < 2e-2, "{gap:e} {normal:e}");
}

#[test]
fn gap_and_normal_do_not_jump_between_triangles() {
    let shape = stl(&torus(16), "");
    for [a, b, c] in torus(16).into_iter().step_by(7) {
        let on_edge = 0.3 * a + 0.7 * b;
        for height in [-0.1, 0.0, 0.1] {
            let point = on_edge + height * shape.nearest(&on_edge).unwrap().normal;
            let [one, other] = [1e-8, -1e-8].map(|step| shape.nearest(&(point + step * (c - a))).unwrap());
            assert!((one.gap - other.gap).abs() + (one.normal - other.normal).norm() < 1e-7);
        }
    }
}

#[test]
fn a_groove_has_two_walls() {
    for slope in [0.4, 1.0, 6.0] {
        let shape = stl(&extrude(&[(-2.0, 2.0 * slope), (0.0, 0.0), (2.0, 2.0 * slope)]), "");
        let [left, right] = [slope, -slope].map(|x| v(x, 0.0, 1.0).normalize());
        for point in scatter(200).map(|x| v(0.1 * x.x, x.y, 0.1 * x.z)) {
            let mut walls = [left, right].map(|normal| (normal.dot(&point), normal));
            walls.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert_walls(&shape, point, 0.5, &walls);
        }
        assert_walls(&shape, v(1.0, 0.0, slope), 0.1, &[(0.0, right)]);
        assert!(shape.nearest(&v(0.0, 1.01, -0.1)).is_none());
    }
}

#[test]
fn the_corner_of_a_die_has_three_walls() {
    let shape = stl(&cube(), "flip: true");
    for point in scatter(500).map(|x| x.map(|x| 1.0 + 0.2 * x)) {
        let mut walls: Vec<_> = (0..3).map(|i| (1.0 - point[i], Vector3::ith(i, -1.0))).collect();
        walls.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = walls.iter().filter(|wall| wall.0 <= 0.1).count().max(1);
        assert_walls(&shape, point, 0.1, &walls[..count]);
    }
}

#[test]
fn the_side_of_a_boss_ends_at_its_corner() {
    // Four steps of a revolution make a square boss, with a corner at (1, 0).
    let shape = stl(&revolve(&[(3.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)], 4, TAU), "");
    let (floor, side) = ((-0.01, Vector3::z()), v(1.0, 1.0, 0.0).normalize());
    assert_walls(&shape, v(0.95, 0.1, -0.01), 0.3, &[floor, (0.05 * side.x, side)]);
    assert_walls(&shape, v(1.1, 0.0, -0.01), 0.3, &[floor, (0.1, Vector3::x())]);
}

#[test]
fn damaged_surfaces_are_repaired() {
    let clean = cube();
    let ([a, b, c], rest) = (clean[0], &clean[1..]);
    let (near, far) = (0.7 * a + 0.3 * b, 0.2 * a + 0.8 * b);
    let split = [[a, near, c], [near, far, c], [far, b, c]];
    for (triangles, warning) in [
        ([&[turned(clean[0])], rest].concat(), "agree with their neighbours: 1"),
        (clean.iter().copied().map(turned).collect(), "inside out"),
        ([&clean[..], &[clean[3], turned(clean[4])]].concat(), "duplicate triangles were dropped: 2"),
        ([&clean[..], &[[a, a, b], [c, c, c], [a, near, b]]].concat(), "without area were dropped: 3"),
        ([rest, &split, &[[a, far, near], [a, b, far]]].concat(), "close a crack: 1"),
        ([rest, &split].concat(), "close a crack: 1"),
        ([rest, &[[a.add_scalar(1e-7), b, c]]].concat(), ""),
    ] {
        let (shape, warnings) = load(text(&triangles), "").unwrap();
        assert!(warnings.contains(warning), "{warnings}");
        assert_exact(errors(&shape, scatter(500).map(|x| 2.0 * x), cube_wall));
    }
    let cavity: Vec<_> = clean.iter().map(|&triangle| turned(triangle).map(|x| 0.5 * x)).collect();
    assert_walls(&stl(&[clean, cavity].concat(), ""), v(0.4, 0.0, 0.0), 0.0, &[(0.1, -Vector3::x())]);

    let contrary = String::from_utf8(square("ascii")).unwrap().replace("normal -1", "normal 1");
    assert!(load(contrary, "").unwrap().1.contains("against their winding"));
}

#[test]
fn bad_files_are_refused() {
    let (plain, binary) = (text(&cube()), square("binary_solid"));
    let patched = |at: usize, with: [u8; 4]| [&binary[..at], &with, &binary[at + 4..]].concat();
    let [a, b, c] = cube()[0];
    let ring = |i: usize| v((TAU * i as f64 / 5.0).cos(), (TAU * i as f64 / 5.0).sin(), (i % 5 % 2) as f64);
    let twisted: Vec<_> = (0..5).map(|i| [i, i + 1, i + 2].map(ring)).collect();
    for (content, words) in [
        (Vec::new(), "has no triangles"),
        ("solid\nendsolid".into(), "has no triangles"),
        ("<html>".into(), "expected `solid`"),
        (plain.replace("endsolid tool", "").into(), "ends before `endsolid`"),
        (plain.replacen("vertex 1e0", "vertex nan", 1).into(), "tool.stl:4"),
        (plain.replacen("endloop", "vertex 0 0 0", 1).into(), "expected `endloop`"),
        (plain.replacen("vertex 1e0", "vertex 1e300", 1).into(), "out of range"),
        (binary[..150].to_vec(), "ends in triangle 2 of the 2"),
        (patched(80, [255; 4]), "of the 4294967295"),
        (patched(80, [0; 4]), "holds 2 triangles"),
        (patched(150, f32::NAN.to_le_bytes()), "triangle 2 has a coordinate"),
        (text(&[[a, a, b]]).into(), "no triangle has an area"),
        (text(&[cube(), vec![[a, b, 3.0 * c]]].concat()).into(), "branches"),
        (text(&twisted).into(), "only one side"),
    ] {
        let error = load(content, "").err().unwrap_or_else(|| panic!("no `{words}`"));
        let message = error.to_string();
        assert!(
            message.contains(words) && message.contains("tool.stl") && error.remedy().is_some(),
            "{message}"
        );
    }
    assert!((0..binary.len()).all(|length| load(&binary[..length], "").is_err()));
}

#[test]
fn triangulated_tools_conform() {
    let (folder, registry) = (Folder::new(), Registry::linked().unwrap());
    let entry = registry.find("tool", "Stl").unwrap();
    for (triangles, options) in
        [(cube(), "scale: 1e-3"), (cube(), "flip: true"), (torus(16), ""), (punch(), "")]
    {
        let text = format!("Stl(file: {:?}, {options})", folder.write("tool.stl", text(&triangles)));
        let report = examine(&registry, entry, &text);
        assert!(report.passed(), "{report}");
    }
}
