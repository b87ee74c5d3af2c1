//! Puts the blocks of a small callee in place of the call.
//!
//! Callees are optimised first, except within a recursive group. Only the part of a callee that the arguments can reach
//! counts as its size, so a match on a constructor that has just been built is inlined, and then folds away.
//!
//! ```text
//! r = first(pair(x,y)); return s(r)         first(p): switch p { pair: return p.1 }
//! return s(x)
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, BlockId, Case, Control, Edge, Exit, Function, FunctionId, Module, Op, Step, Value, Values};

/// The size of a callee that costs no more than its call.
const TINY: usize = 8;
const SMALL: usize = 28;
/// The limit for a call that is part of a recursion, or whose arguments decide a test.
const PROMISING: usize = 64;
/// The limit for the only call of a symbol.
const ONLY_CALL: usize = 160;
/// The size from which a function takes in only tiny callees.
const FULL: usize = 400;

/// The calls to consider.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Calls {
    /// Those to other members of the function's recursive group, which may leave it calling only itself.
    ToPartners,
    All,
    /// All but those to the function itself.
    ToOthers,
}

/// Returns the callees that were inlined.
pub(super) fn inline(module: &Module, id: FunctionId, function: &mut Function, calls: Calls) -> Vec<FunctionId> {
    let mut size = function.size();
    let mut inlined = Vec::new();
    for block in function.block_ids() {
        for index in (0..function[block].steps.len()).rev() {
            let step = &function[block].steps[index];
            let Some(callee) = step.callee().filter(|&callee| callee != id || calls == Calls::All) else { continue };
            let (routine, partner) = (&module[callee], module.are_partners(id, callee));
            if !routine.may_inline() || (calls == Calls::ToPartners && !partner) {
                continue;
            }
            let Some(Estimate { cost, decides }) = estimate(&routine.body, &function.values, &step.operands) else {
                continue;
            };
            let recursive =
                routine.body.callees().any(|next| next == callee) || (partner && calls != Calls::ToPartners);
            let limit = match () {
                _ if size > FULL || function[block].cold => TINY,
                _ if recursive => {
                    if decides && calls == Calls::All {
                        SMALL
                    } else {
                        TINY
                    }
                }
                _ if module.has_one_caller(callee) => ONLY_CALL,
                _ if decides || partner => PROMISING,
                _ => SMALL,
            };
            // Unrolling a recursion pays only where it saves a node, and would hide a counting loop.
            let saves_node = decides && step.operands.iter().any(|&argument| function.values.cells(argument) > 0);
            if cost <= limit && (callee != id || saves_node) {
                splice(function, block, index, &routine.body);
                size += cost;
                inlined.push(callee);
            }
        }
    }
    inlined
}

struct Estimate {
    /// The size of what the arguments can reach.
    cost: usize,
    /// Whether they decide a test.
    decides: bool,
}

/// `None` if the callee is too large for any limit.
fn estimate(callee: &Function, caller: &Values, arguments: &[Value]) -> Option<Estimate> {
    let mut estimate = Estimate { cost: 0, decides: false };
    let (mut values, mut blocks) = (FxHashSet::default(), FxHashSet::default());
    let mut waiting = vec![BlockId::ENTRY];
    while let Some(id) = waiting.pop() {
        let block = &callee[id];
        let taken = match &block.exit.control {
            Control::Switch(cases) => known(callee, caller, arguments, block.exit.operands[0], 4).and_then(|term| {
                let word = caller.as_constant(term).map(Case::Is);
                let position = |wanted: Case| cases.iter().position(|&case| case == wanted);
                Some(word.and_then(position).or(position(Case::Head(caller.head(term)?))).map_or(0, |case| case + 1))
            }),
            _ => None,
        };
        let edges = taken.map_or(&block.exit.edges[..], |taken| &block.exit.edges[taken..=taken]);
        estimate.decides |= taken.is_some();
        estimate.cost += block.size(&callee.values, &mut values) - taken.map_or(0, |_| block.exit.edges.len());
        if estimate.cost > ONLY_CALL {
            return None;
        }
        waiting.extend(edges.iter().map(|edge| edge.target).filter(|&target| blocks.insert(target)));
    }
    Some(estimate)
}

/// The caller's value for a parameter of the callee, or for a field of one that is at most `depth` deep.
fn known(callee: &Function, caller: &Values, arguments: &[Value], value: Value, depth: u32) -> Option<Value> {
    match *callee.values.op(value) {
        Op::Field(symbol, index) => {
            let term = known(callee, caller, arguments, callee.values.operands(value)[0], depth.checked_sub(1)?)?;
            (*caller.op(term) == Op::Build(symbol)).then(|| caller.operands(term)[index as usize])
        }
        _ => callee.params().iter().position(|&param| param == value).map(|index| arguments[index]),
    }
}

/// Replaces step `index` of `block`, a call, by a copy of `callee`.
pub(super) fn splice(function: &mut Function, block: BlockId, index: usize, callee: &Function) {
    let in_tail = index + 1 == function[block].steps.len() && function[block].tail_call().is_some();
    let (steps, cold) = (function[block].steps.split_off(index + 1), function[block].cold);
    let Step { operands, results, .. } = function[block].steps.pop().expect("the call is there");
    let first = function.blocks.len() as u32;
    let exit = std::mem::replace(&mut function[block].exit, Exit::jump(Edge::to(BlockId(first), &[])));
    let after = BlockId(first + callee.blocks.len() as u32);

    let mut map: FxHashMap<Value, Value> = FxHashMap::default();
    for (&param, &argument) in callee.params().iter().zip(&operands) {
        map.insert(param, function.values.cast(argument, callee.values.kind(param)));
    }
    for mut copy in callee.blocks.iter().cloned() {
        copy.substitute(&mut function.values, Some(&callee.values), &mut map);
        copy.exit.edges.iter_mut().for_each(|edge| edge.target.0 += first);
        if copy.exit.control == Control::Return && !in_tail {
            copy.exit = Exit::jump(Edge::to(after, &copy.exit.operands));
        }
        function.add(Block { cold: copy.cold || cold, ..copy });
    }
    function[BlockId(first)].params.clear();
    if !in_tail {
        function.add(Block { params: results.to_vec(), steps, exit, cold });
    }
}
