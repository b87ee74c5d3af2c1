//! The readers, `check` and `convert`.

#[test]
fn probe() {
    for dir in ["rec", "samples/trs", "samples/tpdb", "samples/rec-2017/REC", "samples/rec-2019/rec"] {
        let Ok(entries) = std::fs::read_dir(format!("../shared/{dir}")) else { return };
        for entry in entries.flatten() {
            match rwjit::Spec::load(entry.path()) {
                Ok(spec) if !spec.warnings().is_empty() => println!("{}", spec.warnings()),
                Ok(_) => {}
                Err(error) => println!("{}", error.message()),
            }
        }
    }
    println!("{}", rwjit::Spec::parse("(VAR x)\n(RULES\n f(x) -> g(x\n f(x) -> y(x)\n f(x,x) -> a)").unwrap_err());
}
