//! The command `remove`.

use super::sandbox::Sandbox;

#[test]
fn names_come_from_arguments_files_and_the_results_of_locate() {
    let names = ["a", "b", "tab\tbed", "back\\tslash", "kept"];
    let files = names.map(|name| (name, if name == "kept" { &b"owl"[..] } else { b"red fox" }));
    let sandbox = Sandbox::indexed(&files, "");
    sandbox.write("names", "\nb\r\n");
    sandbox.refuses("remove idx", &["NAME"]);
    sandbox.refuses("remove idx a nosuch", &["nosuch"]);
    sandbox.refuses("remove idx a -f missing", &["missing"]);
    assert_eq!(sandbox.ok("count idx fox"), "4\n");

    assert_eq!(sandbox.json("remove idx a 'back\\tslash' -f names")[0]["documents"], 2);
    sandbox.ok("locate idx fox | cut -f1 | \"$COVERDEX\" remove idx -f -");
    assert_eq!(sandbox.ok("count idx fox owl"), "0\n1\n");
    assert_eq!(std::fs::read_dir(sandbox.path("idx")).unwrap().count(), 2);
}

#[test]
fn a_number_is_refused_once_after_a_removal_that_was_stopped() {
    let sandbox = Sandbox::indexed(&[("a", b"red"), ("b", b"red")], "");
    std::fs::create_dir(sandbox.path("idx/unfinished-build")).unwrap();
    sandbox.refuses("remove idx '#0'", &["other numbers"]);
    assert_eq!(sandbox.ok("count idx red"), "2\n");
    sandbox.ok("remove idx '#0'");
    assert_eq!(sandbox.ok("locate idx red"), "b\t0\t3\n");
}
