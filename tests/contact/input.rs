//! Tools and contacts that are repaired or refused.

use super::{BLOCK, block, extruded, last, run, stl};
use crate::common::{Folder, Outcome, assert_near};

fn command(folder: &Folder, changes: &[&str]) -> Outcome {
    folder.write("job.ron", BLOCK);
    let sets = changes.iter().flat_map(|change| ["--set", change]);
    folder.billet(&["run", "job.ron", "--out", "out"].into_iter().chain(sets).collect::<Vec<_>>())
}

fn final_force(folder: &Folder) -> f64 {
    folder.read("out/history.csv").trim().rsplit(',').next().unwrap().parse().unwrap()
}

#[test]
fn bad_tools_are_refused_with_the_cause() {
    let folder = Folder::new();
    folder.write("late.csv", "time,x,y,z\n0,0,0,1\n2,0,0,1\n1,0,0,1\n");
    folder.write("feed.csv", "time,x,y,feed\n0,0,0,1\n");
    folder.write("away.stl", extruded(&[[9.0, 0.0], [-9.0, 0.0]]));
    for (change, words) in [
        ("tools.die.path=[(0, (0, 0, 0.4))]", &["starts deep inside the body", "0.6000"][..]),
        ("tools.die=(shape: Sphere(radius: 0.2), path: [(0, (2, 1, 0.5))])", &["starts behind"]),
        ("tools.die.shape=Plane(normal: (0, 0, 1))", &["inside out"]),
        ("tools.die.shape=Stl(file: \"away.stl\")", &["inside out"]),
        ("tools.die.path=[(0, (0, 0, 1)), (2, (0, 0, 1)), (1, (0, 0, 1))]", &["must rise", "1 follows 2"]),
        ("tools.die.path=\"late.csv\"", &["late.csv:4", "1 follows 2"]),
        ("tools.die.path=\"feed.csv\"", &["feed.csv", "`feed`"]),
        ("tools.die.path=\"none.csv\"", &["cannot read"]),
        ("tools.die.path=[]", &["at least one point"]),
        ("tools.die.path=[(0, (0, 0, NaN))]", &["not a finite number"]),
        ("tools.die.drive=(force: (0, 0, 0))", &["no direction"]),
        ("tools.spare=(shape: Sphere(radius: 1))", &["no contact names this tool"]),
        ("contact.0.tool=\"dye\"", &["`dye`", "`die`"]),
        ("contact=[(tool: \"die\", on: \"z1\"), (tool: \"die\", on: All)]", &["already pairs"]),
        ("probes.x.component=Mises", &["X, Y, Z or Magnitude"]),
    ] {
        command(&folder, &[change]).expect(2, words);
        assert!(!folder.path("out").exists());
    }
    command(&folder, &["solver=Cg", "contact.0.friction=Coulomb(0.1)"]).expect(2, &["friction", "Gmres"]);
}

#[test]
fn a_small_overlap_is_taken_back_with_a_warning() {
    let folder = Folder::new();
    let changes = ["tools.die.path=[(0, (0, 0, 0.98))]", "steps.0.increment=Fixed(0.5)"];
    command(&folder, &changes).expect(0, &["starts 2.00e-2 inside the body"]);
    assert_near(final_force(&folder), -160.0, 1e-9);
    let results =
        run(block(&[("tools.die.path", "[(0, (0, 0, 0.98))]"), ("steps.0.increment", "Fixed(0.5)")]));
    assert_near(results.probe("z").unwrap()[0], 0.5 * last(&results, "z"), 1e-9);
}

#[test]
fn a_damaged_stl_is_repaired_with_a_warning() {
    let strip = |from: f64, to: f64| [[from, -9.0, 0.0], [from, 9.0, 0.0], [to, 9.0, 0.0], [to, -9.0, 0.0]];
    let folder = Folder::new();
    folder.write("die.stl", stl(&[strip(-9.0, 1.5), strip(2.5, 1.5), strip(2.5, 2.5), strip(2.5, 9.0)]));
    command(&folder, &["tools.die.shape=Stl(file: \"die.stl\")"])
        .expect(0, &["without area were dropped", "were turned"]);
    assert_near(final_force(&folder), -80.0, 1e-9);
}

#[test]
fn what_contact_cannot_hold_is_named() {
    let folder = Folder::new();
    let lifted = "steps=[(conditions: [Gravity(acceleration: (0, 0, -1))])]";
    command(&folder, &[lifted]).expect(1, &["no support or tool stops"]);
    command(&folder, &["tools.die.drive=(force: (0, 0, 5))"]).expect(1, &["`die` meets nothing"]);
    command(&folder, &["steps.0.conditions=[Hold(on: \"x0\")]"]).expect(0, &["nodes that supports hold"]);
    let needle = "tools.die=(shape: Sphere(radius: 0.3), path: [(0, (1.5, 1, 1.3)), (1, (1.5, 1, 1.05))])";
    command(&folder, &[needle]).expect(0, &["cuts into faces"]);
}
