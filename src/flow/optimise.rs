//! The order of the passes, for one recursive group whose callees are finished.

use super::inline::{Calls, inline, splice};
use super::simplify::simplify;
use super::{Action, BlockId, Counting, Exit, Function, FunctionId, Kind, Module, Op, Pass, Value, Values};
use super::{accumulate, cache, closed_forms, effects, holes, lookups, loops, matches, thread, tuples};

pub(super) fn optimise(module: &mut Module, mut group: Vec<FunctionId>) {
    let passes = module.passes;
    effects::settle_results(module, &group, passes.has(Pass::Effects));
    for &id in group.iter().filter(|_| passes.has(Pass::Matches)) {
        let mut body = module[id].body.clone();
        if matches::decision_trees(&mut body) {
            simplify(module, &mut body);
            module[id].body = body;
        }
    }
    let first_worker = module.len() as u32;
    for &id in &group {
        let mut job = Job { body: module[id].body.clone(), module, id };
        job.inline_and_loop();
        job.finish();
    }
    group.extend((first_worker..module.len() as u32).map(FunctionId));
    for &id in &group {
        let is_leaf = module[id].body.callees().next().is_none();
        module[id].is_leaf = is_leaf;
    }
    if passes.has(Pass::Effects) {
        effects::settle_allocation(module, &group);
    }
}

/// One function on its way. The module has its old body until it is finished.
struct Job<'a> {
    module: &'a mut Module,
    id: FunctionId,
    body: Function,
}

impl Job<'_> {
    fn inline_and_loop(&mut self) {
        // A hole needs the call and the return in one block. Inlining a partner may bring them together, and inlining
        // anything else may part them.
        self.inline(&[Calls::ToPartners, Calls::ToPartners]);
        self.make_loop(Pass::Holes, "fills holes in a loop", holes::fill_holes);
        if self.inline(&[Calls::All, Calls::ToOthers, Calls::ToOthers]) {
            self.make_loop(Pass::Holes, "fills holes in a loop", holes::fill_holes);
        }
        self.make_loop(Pass::Accumulate, "accumulates in a loop", accumulate::accumulate);
        self.make_loop(Pass::Loops, "loop", |_, id, body| loops::tail_calls_to_jumps(id, body));
    }

    fn finish(mut self) {
        // A table cannot tell a profile which rules its entries stand for.
        let tables = self.module.counting != Counting::ByRule;
        if tables && self.has(Pass::Lookups) && lookups::tabulate(&mut self.body) {
            self.module[self.id].notes.push("table look-up");
            simplify(self.module, &mut self.body);
        }
        if let Some(table) =
            (tables && self.has(Pass::Cache)).then(|| cache::plan(self.module, self.id, &self.body)).flatten()
        {
            let result = self.module[self.id].results[0];
            cache::remember(&mut self.body, &table, result);
            let worker = self.wrap(vec![result], "cached", |_, results| results[0]);
            return self.module.set_cache(worker, table);
        }
        if let Some(head) = self.has(Pass::Tuples).then(|| tuples::returned_node(self.id, &self.body)).flatten() {
            tuples::return_arguments(&mut self.body, head);
            let kind = |index| effects::returned_kinds(&self.body, index).reduce(Kind::or).unwrap_or(Kind::ANY);
            let results = (0..self.body.values.layout().arity(head)).map(kind).collect();
            self.wrap(results, "returns in registers", |values, results| values.make(Op::Build(head), results));
            return;
        }
        self.module[self.id].body = self.body;
    }

    fn has(&self, pass: Pass) -> bool {
        self.module.passes.has(pass)
    }

    fn clean_up(&mut self) {
        simplify(self.module, &mut self.body);
        for _ in 0..3 {
            if self.body.blocks.len() == 1 {
                return;
            }
            let threaded = self.has(Pass::Thread) && thread::thread(&mut self.body);
            simplify(self.module, &mut self.body);
            if !threaded {
                return;
            }
        }
    }

    /// Returns whether anything was inlined.
    fn inline(&mut self, rounds: &[Calls]) -> bool {
        let mut changed = false;
        for &calls in rounds {
            if !self.has(Pass::Inline) || !inline(self.module, self.id, &mut self.body, calls) {
                break;
            }
            self.clean_up();
            changed = true;
        }
        changed
    }

    fn make_loop(
        &mut self,
        pass: Pass,
        note: &'static str,
        make: fn(&Module, FunctionId, &mut Function) -> Option<BlockId>,
    ) {
        let Some(header) = self.has(pass).then(|| make(self.module, self.id, &mut self.body)).flatten() else { return };
        let closed = self.has(Pass::ClosedForms) && closed_forms::close(&mut self.body, header);
        self.module[self.id].notes.push(if closed { "closed form" } else { note });
        self.clean_up();
    }

    /// Makes the body a worker that gives `results`. The function becomes its wrapper, which makes one term of them.
    fn wrap(
        &mut self,
        results: Vec<Kind>,
        note: &'static str,
        term: impl FnOnce(&mut Values, &[Value]) -> Value,
    ) -> FunctionId {
        let mut wrapper = Function::new(Values::new(self.module.ground.clone()), &self.body.param_kinds());
        self.module[self.id].notes.push(note);
        let worker = self.module.add_worker(self.id, wrapper.clone(), results.clone());
        let results = wrapper.call(BlockId::ENTRY, worker, &wrapper.params().to_vec(), &results);
        wrapper[BlockId::ENTRY].exit = Exit::returning(&[term(&mut wrapper.values, &results)]);

        for block in self.body.block_ids() {
            while let Some(index) = self.body[block].steps.iter().rposition(|step| step.action == Action::Call(self.id))
            {
                splice(&mut self.body, block, index, &wrapper);
            }
        }
        simplify(self.module, &mut self.body);
        std::mem::swap(&mut self.module[worker].body, &mut self.body);
        self.module[self.id].body = wrapper;
        worker
    }
}
