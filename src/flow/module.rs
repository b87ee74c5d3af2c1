//! The functions that the terms so far have reached. Nothing here depends on which terms those were.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use rwjit_runtime::{Alarm, Stop};

use super::{Cache, Function, Ground, Kind, Pass, Passes, Value, Values, groups, optimise, split, translate, twins};
use crate::arm::Program;
use crate::minimise::{Label, Origin, Outcome};
use crate::spec::{Sort, Symbol};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct FunctionId(pub u32);

impl FunctionId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a module's code may assume of every term.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum World {
    /// It is ground, well sorted and made of constructors, as in a typed functional language. The code halts when a term
    /// gets stuck, and the run starts again in the open world.
    Closed,
    /// Nothing.
    Open,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Counting {
    Off,
    Total,
    ByRule,
}

/// The note on a function whose recursion takes all its turns at once.
pub(super) const CLOSED_FORM: &str = "closed form";

/// A function, with what its callers need to know of it.
pub(crate) struct Routine {
    /// The executable stack that it starts at.
    pub label: Label,
    /// What tells it from the general function of its label.
    pub suffix: String,
    pub body: Function,
    /// For a small recursive function, its body before that had loops, tables or anything inlined.
    pub(super) first_turn: Option<Function>,
    pub results: Vec<Kind>,
    pub allocates: bool,
    /// Whether it makes no call.
    pub is_leaf: bool,
    pub cache: Option<Cache>,
    /// What the optimiser made of it, for `show`.
    pub notes: Vec<&'static str>,
    /// The first few symbols whose loops are in it, for the message at a limit.
    loops_of: Vec<Symbol>,
    twin: Option<FunctionId>,
    /// One member of its recursive group, the same for all.
    group: FunctionId,
}

impl Routine {
    /// A hole loop keeps its result in its frame, and a cached function must be called to be cached.
    pub(super) fn may_inline(&self) -> bool {
        self.cache.is_none() && !self.body.has_holes()
    }
}

pub(crate) struct Module {
    pub program: Arc<Program>,
    pub ground: Arc<Ground>,
    pub world: World,
    pub counting: Counting,
    pub passes: Passes,
    routines: Vec<Routine>,
    general: FxHashMap<Label, FunctionId>,
    /// The recursive groups that are translated but not optimised, callees first.
    waiting: std::vec::IntoIter<Vec<FunctionId>>,
    /// By label, the instructions that mention it.
    mentions: Vec<u32>,
    cuts: FxHashSet<Label>,
    has_conditions: bool,
    table_words: usize,
    /// The words of the tables that may point into the heap.
    table_roots: Vec<usize>,
}

impl Module {
    pub fn new(program: Arc<Program>, ground: Arc<Ground>, world: World, counting: Counting, passes: Passes) -> Module {
        let mut mentions = vec![0; program.stacks.len()];
        program.stacks.iter().flat_map(|stack| stack.successors()).for_each(|label| mentions[label.index()] += 1);
        let mut events = program.stacks.iter().filter_map(|stack| stack.event.as_ref());
        let has_conditions = events.any(|event| event.outcome != Outcome::Applied);
        let (routines, general, waiting, cuts, table_roots) = Default::default();
        Module {
            program,
            ground,
            world,
            counting,
            passes,
            routines,
            general,
            waiting,
            mentions,
            cuts,
            has_conditions,
            table_words: 0,
            table_roots,
        }
    }

    /// The finished functions of these defined symbols. After an alarm, the next call takes up the work that was left.
    pub fn require(&mut self, symbols: &[Symbol], alarm: &Alarm) -> Result<Vec<FunctionId>, Stop> {
        self.optimise_waiting(alarm)?;
        let first = self.routines.len() as u32;
        let ids = symbols.iter().map(|&symbol| self.declare(Label::of(symbol), std::iter::empty())).collect();
        let mut next = FunctionId(first);
        while next.index() < self.routines.len() {
            self.translate(next);
            next.0 += 1;
        }
        self.waiting = groups::groups(self, first..next.0).into_iter();
        self.optimise_waiting(alarm).map(|()| ids)
    }

    fn optimise_waiting(&mut self, alarm: &Alarm) -> Result<(), Stop> {
        while let Some(mut group) = alarm.check().map(|()| self.waiting.next())? {
            // Twins first, so that a general version can take in a finished one. Helpers last, so that the loops form in
            // the functions that they help.
            group.sort_by_key(|&id| (self[id].suffix.is_empty(), self.has_one_caller(id)));
            group.iter().for_each(|&id| self[id].group = group[0]);
            optimise::optimise(self, group);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.routines.len()
    }

    pub fn table_words(&self) -> usize {
        self.table_words
    }

    pub fn table_roots(&self) -> &[usize] {
        &self.table_roots
    }

    /// The general function of `label`. An auxiliary label has no profile, so a caller tells the `sorts` of its arguments.
    pub(super) fn declare(&mut self, label: Label, sorts: impl Iterator<Item = Option<Sort>>) -> FunctionId {
        if let Some(&id) = self.general.get(&label) {
            return id;
        }
        let header = self.program[label].header;
        let params: Vec<Kind> = match header.origin {
            Origin::Source => {
                self.cuts.extend(split::cuts(&self.program, label));
                let profile = self.ground.shapes.sorts.profile(header.owner);
                profile.arguments.iter().map(|&sort| self.assumed(Some(sort))).collect()
            }
            _ => sorts.map(|sort| self.assumed(sort)).collect(),
        };
        let id = self.add(
            label,
            "",
            Function::new(Values::new(self.ground.clone()), &params),
            vec![self.assumed_result(label)],
        );
        self.general.insert(label, id);
        id
    }

    fn add(&mut self, label: Label, suffix: &str, body: Function, results: Vec<Kind>) -> FunctionId {
        let id = FunctionId(self.routines.len() as u32);
        let (suffix, notes) = (suffix.to_owned(), Vec::new());
        self.routines.push(Routine {
            label,
            suffix,
            body,
            results,
            allocates: true,
            is_leaf: false,
            cache: None,
            first_turn: None,
            notes,
            loops_of: Vec::new(),
            twin: None,
            group: id,
        });
        id
    }

    /// A function that does the work of `wrapper`, in its group.
    pub(super) fn add_worker(
        &mut self,
        wrapper: FunctionId,
        mark: &str,
        body: Function,
        results: Vec<Kind>,
    ) -> FunctionId {
        let worker = self.add(self[wrapper].label, &format!("{}{mark}", self[wrapper].suffix), body, results);
        self[worker].group = self[wrapper].group;
        self[worker].loops_of = self[wrapper].loops_of.clone();
        worker
    }

    /// The symbol of the spec that `id` belongs to.
    pub fn owner(&self, id: FunctionId) -> Symbol {
        self.program[self[id].label].header.owner
    }

    /// The symbols that may be running when the code of `id` is, its own last.
    pub fn running_symbols(&self, id: FunctionId) -> Vec<Symbol> {
        self[id].loops_of.iter().copied().chain([self.owner(id)]).collect()
    }

    pub(super) fn note_loop(&mut self, id: FunctionId) {
        self.add_loops(id, vec![self.owner(id)]);
    }

    pub(super) fn note_inlined(&mut self, id: FunctionId, callee: FunctionId) {
        let symbols =
            if self.are_partners(id, callee) { self.running_symbols(callee) } else { self[callee].loops_of.clone() };
        self.add_loops(id, symbols);
        if self.are_partners(id, callee) && self[callee].notes.contains(&CLOSED_FORM) && self[id].notes.is_empty() {
            self[id].notes.push(CLOSED_FORM);
        }
    }

    fn add_loops(&mut self, id: FunctionId, symbols: Vec<Symbol>) {
        let known = &mut self[id].loops_of;
        for symbol in symbols {
            if known.len() < 4 && !known.contains(&symbol) {
                known.push(symbol);
            }
        }
    }

    pub(super) fn set_cache(&mut self, id: FunctionId, cache: Cache) {
        self.table_words = cache.start + cache.words();
        self.table_roots.extend((!self[id].results[0].immediate).then_some(cache.start));
        self[id].cache = Some(cache);
    }

    fn translate(&mut self, id: FunctionId) {
        let (label, params) = (self[id].label, self[id].body.param_kinds());
        let mut body = translate::translate(self, label, &params);
        let header = self.program[label].header;
        let is_general = header.origin == Origin::Source && self[id].suffix.is_empty();
        if let Some(plan) =
            (is_general && self.passes.has(Pass::Effects)).then(|| twins::plan(header.owner, &body)).flatten()
        {
            let params: Vec<Kind> = plan.iter().map(|&(kind, _)| kind).collect();
            let result = self.assumed_result(label);
            let twin = self.add(label, "#", Function::new(Values::new(self.ground.clone()), &params), vec![result]);
            twins::guard(&mut body, twin, &plan, result);
            self[id].twin = Some(twin);
        }
        self[id].body = body;
    }

    fn assumed(&self, sort: Option<Sort>) -> Kind {
        sort.filter(|_| self.world == World::Closed).map_or(Kind::ANY, |sort| Kind::of_sort(&self.ground.shapes, sort))
    }

    pub(super) fn assumed_result(&self, label: Label) -> Kind {
        self.assumed(Some(self.ground.shapes.sorts.profile(self.program[label].header.owner).result))
    }

    pub(super) fn is_cut(&self, label: Label) -> bool {
        self.cuts.contains(&label)
    }

    /// Whether `label` needs a block or a function of its own.
    pub(super) fn joins(&self, label: Label) -> bool {
        self.mentions[label.index()] > 1 || self.is_cut(label)
    }

    pub(super) fn has_one_caller(&self, id: FunctionId) -> bool {
        self.mentions[self[id].label.index()] <= 1
    }

    pub(super) fn are_partners(&self, first: FunctionId, second: FunctionId) -> bool {
        self[first].group == self[second].group
    }

    /// Making a repeated call once loses its rewrites, which only a spec with conditions may.
    pub(super) fn may_share_calls(&self) -> bool {
        self.passes.has(Pass::Simplify) && (self.counting == Counting::Off || self.has_conditions)
    }

    /// `id`, or its twin if these arguments are known to suit that.
    pub(super) fn best_version(&self, id: FunctionId, values: &Values, arguments: &[Value]) -> FunctionId {
        let suits = |&twin: &FunctionId| {
            let body = &self[twin].body;
            arguments
                .iter()
                .zip(body.params())
                .all(|(&argument, &param)| values.kind(argument).implies(body.values.kind(param)))
        };
        self[id].twin.filter(suits).unwrap_or(id)
    }
}

impl std::ops::Index<FunctionId> for Module {
    type Output = Routine;

    fn index(&self, id: FunctionId) -> &Routine {
        &self.routines[id.index()]
    }
}

impl std::ops::IndexMut<FunctionId> for Module {
    fn index_mut(&mut self, id: FunctionId) -> &mut Routine {
        &mut self.routines[id.index()]
    }
}
