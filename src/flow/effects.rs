//! What each function can return, and whether it can allocate.
//!
//! A result that is never stuck needs no default case, and an immediate one is no root. A function that never allocates
//! is not passed the heap pointer, and calls to it need no stack map. None of this needs declared sorts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::simplify::simplify;
use super::{Action, Control, Function, FunctionId, Kind, Module};

/// The guesses at a group's results that are tried.
const ROUNDS: usize = 5;

/// Simplifies a recursive group for the first time, and finds the kinds of its results.
///
/// It starts from the best guess and weakens it until the bodies, simplified under that guess, bear it out.
pub(super) fn settle_results(module: &mut Module, group: &[FunctionId], analyse: bool) {
    let sure: Vec<Kind> = group.iter().map(|&id| module[id].results[0]).collect();
    let is_recursive = module[group[0]].body.callees().any(|callee| module.are_partners(group[0], callee));
    let rounds = if analyse { ROUNDS } else { 0 };
    for &id in group.iter().filter(|_| analyse) {
        let shapes = &module.ground.shapes;
        let sort = shapes.sorts.profile(module.owner(id)).result;
        module[id].results[0] = Kind { pure: Some(sort), numeral: shapes.zero(sort), immediate: true };
    }
    for round in 0..=rounds {
        if round == rounds {
            group.iter().zip(&sure).for_each(|(&id, &sure)| module[id].results[0] = sure);
        }
        let mut bodies: Vec<Function> = group.iter().map(|&id| module[id].body.clone()).collect();
        bodies.iter_mut().for_each(|body| simplify(module, body));
        let mut stale = false;
        for ((&id, body), &sure) in group.iter().zip(&bodies).zip(&sure) {
            let guess = module[id].results[0];
            let found = returned_kinds(body, 0).fold(guess, Kind::or).and(sure);
            module[id].results[0] = found;
            stale |= found != guess;
        }
        // Only a recursion has been simplified under its own guess.
        if !stale || !is_recursive {
            return group.iter().zip(bodies).for_each(|(&id, body)| module[id].body = body);
        }
    }
}

/// The kind of result number `index` at each return.
pub(super) fn returned_kinds(function: &Function, index: usize) -> impl Iterator<Item = Kind> {
    let returns = function.blocks.iter().filter(|block| block.exit.control == Control::Return);
    returns.map(move |block| function.values.kind(block.exit.operands[index]))
}

/// Finds which functions of a finished group never allocate.
pub(super) fn settle_allocation(module: &mut Module, group: &[FunctionId]) {
    group.iter().for_each(|&id| module[id].allocates = false);
    let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
    let mut waiting = Vec::new();
    for &id in group {
        let body = &module[id].body;
        body.callees().for_each(|callee| callers.entry(callee).or_default().push(id));
        if builds_nodes(body) || body.callees().any(|callee| module[callee].allocates) {
            waiting.push(id);
        }
    }
    while let Some(id) = waiting.pop() {
        module[id].allocates = true;
        waiting.extend(callers.remove(&id).into_iter().flatten());
    }
}

fn builds_nodes(function: &Function) -> bool {
    let mut builds = function.steps().any(|step| matches!(step.action, Action::Allocate(_)));
    let uses = function.blocks.iter().flat_map(|block| block.uses());
    function.values.walk(uses, &mut FxHashSet::default(), |value| builds |= function.values.cells(value) > 0);
    builds
}
