//! A [`Document`] to a [`System`]: declarations first, then each rule, then the spec's own terms.
//!
//! This is where the promises of [`Rule`] are kept: no variable as a left-hand side, each variable bound before its
//! use, both sides of one sort, and no term deeper than [`MAX_RULE_DEPTH`].

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::Format;
use super::document::{Document, RuleText, Shape, SymbolText, Tree};
use super::input::SubjectBuilder;
use super::resolve::{Head, Locals, Resolver, Scope, Undeclared, beyond_limits, power};
use super::spelling::nearest;
use crate::diagnostic::{Diagnostic, Problems, counted, quoted};
use crate::limits::{MAX_RULE_DEPTH, MAX_RULE_POWERS};
use crate::source::{Span, Texts};
use crate::spec::{Condition, Node, Profile, Relation, Rule, Signature, Sort, System, TermId, Terms, Variable};

/// The system lacks its sources, and means nothing if there were errors.
pub(super) fn build(texts: Texts, document: &Document, problems: &mut Problems) -> (System, Scope) {
    let undeclared = match document.format {
        Format::Rec => Undeclared::Error,
        Format::Trs if document.sorts.is_empty() => Undeclared::Symbol,
        _ => Undeclared::Variable,
    };
    let (variables, near_misses) = (FxHashMap::default(), OnceLock::new());
    let mut scope = Scope { format: document.format, undeclared, variables, near_misses };
    let mut system = System { strategy: document.strategy, ..System::default() };
    if document.is_incomplete {
        return (system, scope);
    }

    let mut declarations =
        Declarations { texts, problems, signature: Signature::default(), sorts: FxHashMap::default() };
    let variable_sorts = declarations.declare(document);
    let mut signature = declarations.signature;

    let mut variables = document.variables.iter().zip(variable_sorts).peekable();
    let mut declare_up_to = |rule: usize, scope: &mut Scope| {
        while let Some((variable, sort)) = variables.next_if(|(variable, _)| variable.from_rule <= rule) {
            scope.variables.insert(texts.text(variable.name).to_owned(), (sort, variable.name));
        }
    };
    let mut builder = RuleBuilder::new(texts, document, &signature, problems);
    builder.note_defined_powers(&scope);
    for (number, rule) in document.rules.iter().enumerate() {
        declare_up_to(number, &mut scope);
        system.rules.extend(builder.rule(&scope, rule));
    }
    declare_up_to(usize::MAX, &mut scope);
    system.terms = builder.terms;
    let new: Vec<_> =
        builder.resolver.symbols.list.iter().map(|local| (local.span, local.name.len(), local.arity)).collect();
    drop(builder.resolver);
    for (span, length, arity) in new {
        // The first use may be a power, of which the name is the start.
        signature.add(&texts.text(span)[..length], arity, None, span);
    }

    for term in &document.terms {
        let mut builder = SubjectBuilder::new(&signature, &scope, problems);
        builder.add_all(&texts, document.tree(term), &[]);
        system.subjects.push(builder.finish());
    }
    system.signature = signature;
    if undeclared == Undeclared::Symbol && !document.declares_variables && problems.errors() == 0 {
        problems.extend(forgotten_variables(&system, document.symbols.len()));
    }
    (system, scope)
}

struct Declarations<'a, 'p> {
    texts: Texts<'a>,
    problems: &'p mut Problems,
    signature: Signature,
    sorts: FxHashMap<&'a str, Sort>,
}

impl Declarations<'_, '_> {
    /// Declares the sorts and the symbols, and returns the sort of each variable.
    fn declare(&mut self, document: &Document) -> Vec<Option<Sort>> {
        document.sorts.iter().for_each(|&sort| _ = self.add_sort(sort));
        let is_sorted = !document.sorts.is_empty();
        for symbol in &document.symbols {
            if let Err(error) = self.add_symbol(symbol, is_sorted) {
                self.problems.push(error);
            }
        }
        for variable in &document.variables {
            let name = self.texts.text(variable.name);
            if let Some(symbol) = self.signature.find(name).filter(|_| document.format == Format::Trs) {
                let error = Diagnostic::error(format!("{} is declared as a variable and as a symbol", quoted(name)));
                self.problems.push(error.at(variable.name, "a variable").at(self.signature.span(symbol), "a symbol"));
            }
        }
        document.variables.iter().map(|variable| variable.sort.map(|sort| self.sort(sort))).collect()
    }

    fn add_sort(&mut self, span: Span) -> Sort {
        *self.sorts.entry(self.texts.text(span)).or_insert_with_key(|name| {
            self.signature.sorts.push((*name).to_owned());
            Sort(self.signature.sorts.len() as u32 - 1)
        })
    }

    /// An undeclared sort is reported, and then taken as the one that was probably meant, or else as a new one.
    fn sort(&mut self, span: Span) -> Sort {
        let name = self.texts.text(span);
        if let Some(&sort) = self.sorts.get(name) {
            return sort;
        }
        let known = self.signature.sorts.iter().map(String::as_str);
        let meant = if self.problems.is_full() { None } else { nearest(name, known) };
        let error = Diagnostic::error(format!("undeclared sort {}", quoted(name))).at(span, "");
        self.problems.push(error.help_if(meant.map(|meant| format!("did you mean {}?", quoted(meant)))));
        match meant.map(|meant| self.sorts[meant]) {
            Some(sort) => *self.sorts.entry(name).or_insert(sort),
            None => self.add_sort(span),
        }
    }

    fn add_symbol(&mut self, text: &SymbolText, is_sorted: bool) -> Result<(), Diagnostic> {
        let name = self.texts.text(text.name);
        let (arity, profile) = match &text.shape {
            Shape::Arity(arity) => (*arity, None),
            Shape::Sorted { arguments, result } => {
                let sorts = arguments.iter().map(|&sort| self.sort(sort)).collect();
                (arguments.len(), Some(Profile { arguments: sorts, result: self.sort(*result) }))
            }
        };
        if let Some(earlier) = self.signature.find(name) {
            let known = self.signature.arity(earlier);
            let (cause, here, there) = if known != arity {
                ("has two arities", counted(arity, "argument") + " here", counted(known, "argument") + " here")
            } else if self.signature.profile(earlier) != profile.as_ref() {
                ("is declared twice, with different sorts", "declared again here".into(), "first declared here".into())
            } else {
                return Ok(());
            };
            let error = Diagnostic::error(format!("{} {cause}", quoted(name)));
            return Err(error.at(text.name, here).at(self.signature.span(earlier), there));
        }
        if let Some(error) = beyond_limits(self.signature.len(), name, arity, text.name) {
            return Err(error);
        }
        let lacks_sorts = is_sorted && profile.is_none();
        let symbol = self.signature.add(name, arity, profile, text.name);
        if let Some(is_operation) = text.is_operation {
            self.signature.declare_operation(symbol, is_operation);
        }
        if lacks_sorts {
            let error = Diagnostic::error(format!("{} has no sorts, and other symbols have", quoted(name)));
            return Err(error.at(text.name, "").help("give sorts to every symbol, or to none"));
        }
        Ok(())
    }
}

struct RuleBuilder<'a> {
    texts: Texts<'a>,
    document: &'a Document,
    signature: &'a Signature,
    resolver: Resolver<'a>,
    terms: Terms,
    /// The symbols that powers have stood for so far.
    powers: u64,
    heads: Vec<Option<Head>>,
    /// The finished subterms, the leftmost last, and their depths.
    finished: Vec<TermId>,
    depths: Vec<u64>,
}

impl<'a> RuleBuilder<'a> {
    fn new(texts: Texts<'a>, document: &'a Document, signature: &'a Signature, problems: &'a mut Problems) -> Self {
        RuleBuilder {
            texts,
            document,
            signature,
            resolver: Resolver::new(signature, problems, true),
            terms: Terms::default(),
            powers: 0,
            heads: Vec::new(),
            finished: Vec::new(),
            depths: Vec::new(),
        }
    }

    /// Where use makes a name known, `f^2` is a name and no power if a rule defines it.
    fn note_defined_powers(&mut self, scope: &Scope) {
        for rule in &self.document.rules {
            let head = self.document.tree(&rule.left)[0];
            let name = self.texts.text(head.name);
            if scope.undeclared == Undeclared::Symbol && head.arity == 1 && power(name).is_some() {
                self.resolver.next_run(scope, name, 1, 1, head.name);
            }
        }
    }

    fn rule(&mut self, scope: &Scope, text: &RuleText) -> Option<Rule> {
        if self.resolver.problems.is_full() {
            return None;
        }
        self.resolver.variables = Locals::default();
        let left = self.term(scope, &text.left, None);
        if left.is_some_and(|left| matches!(self.terms.node(left), Node::Variable(_))) {
            let error = self.variable_on_the_left(scope, text.left.span);
            self.resolver.problems.push(error);
            return None;
        }
        let sort = self.resolver.sort();
        let mut conditions = Vec::with_capacity(text.conditions.len());
        for condition in &text.conditions {
            let bound = self.variables();
            let left = self.term(scope, &condition.left, None);
            self.refuse_unbound(scope, bound, text, "in a condition");
            let bound = self.variables();
            let right = self.term(scope, &condition.right, self.resolver.sort());
            let unstated = if self.variables() > bound { Relation::Oriented } else { Relation::Join };
            let relation = condition.relation.or(self.document.equality).unwrap_or(unstated);
            if relation != Relation::Oriented {
                self.refuse_unbound(scope, bound, text, "in a condition");
            }
            let span = condition.left.span.to(condition.right.span);
            conditions.extend(left.zip(right).map(|(left, right)| Condition { left, relation, right, span }));
        }
        let bound = self.variables();
        let right = self.term(scope, &text.right, sort);
        self.refuse_unbound(scope, bound, text, "on the right-hand side");
        let variables = self.resolver.variables.list.iter().map(|variable| variable.name.to_owned()).collect();
        Some(Rule { left: left?, right: right?, conditions, variables, cost: text.cost, span: text.span })
    }

    fn variables(&self) -> usize {
        self.resolver.variables.list.len()
    }

    /// Why `name` is a variable, if the user may not have meant it to be one.
    fn implicit_variable(&self, scope: &Scope, name: &str) -> Option<String> {
        if scope.variables.contains_key(name) || self.resolver.problems.is_full() {
            return None;
        }
        let constants = self.signature.symbols().filter(|&symbol| self.signature.arity(symbol) == 0);
        Some(match nearest(name, constants.map(|symbol| self.signature.name(symbol))) {
            Some(known) => format!("an undeclared name is a variable: did you mean {}?", quoted(known)),
            None => format!("an undeclared name is a variable: if {} is a constant, declare it", quoted(name)),
        })
    }

    fn variable_on_the_left(&self, scope: &Scope, span: Span) -> Diagnostic {
        let name = self.resolver.variables.list[0].name;
        Diagnostic::error(format!("the left-hand side is the variable {}", quoted(name)))
            .at(span, "this would match every term")
            .help(self.implicit_variable(scope, name).unwrap_or("start it with a function symbol".to_owned()))
    }

    /// Reports the variables that came after the first `bound`.
    fn refuse_unbound(&mut self, scope: &Scope, bound: usize, rule: &RuleText, place: &str) {
        for index in bound..self.variables() {
            let variable = &self.resolver.variables.list[index];
            let error = Diagnostic::error(format!("unbound variable {} {place}", quoted(variable.name)))
                .at(variable.span, "nothing binds this")
                .at(rule.left.span, "it does not occur here");
            let error = if rule.conditions.is_empty() || scope.format == Format::Rec {
                error
            } else {
                error.note("only the right side of an oriented condition binds a variable, for what follows it")
            };
            let help = self.implicit_variable(scope, variable.name);
            self.resolver.problems.push(error.help_if(help));
        }
    }

    /// Resolves the names from left to right, and then builds the term from right to left.
    fn term(&mut self, scope: &Scope, tree: &Tree, sort: Option<Sort>) -> Option<TermId> {
        let occurrences = self.document.tree(tree);
        self.resolver.start(sort);
        self.heads.clear();
        for occurrence in occurrences {
            let name = self.texts.text(occurrence.name);
            self.heads.push(self.resolver.next(scope, name, occurrence.arity as usize, occurrence.name));
        }
        self.finished.clear();
        self.depths.clear();
        for (occurrence, head) in occurrences.iter().zip(&self.heads).rev() {
            let first = self.finished.len() - occurrence.arity as usize;
            let below = self.depths.drain(first..).max().unwrap_or(0);
            let (symbol, times) = match (*head)? {
                Head::Symbol(symbol, times) => (symbol, times),
                Head::Variable(index) => {
                    self.finished.push(self.terms.variable(Variable(index)));
                    self.depths.push(1);
                    continue;
                }
            };
            let cause = if below + times > MAX_RULE_DEPTH as u64 {
                Some(format!("this term is deeper than the limit of {MAX_RULE_DEPTH} for a term in a rule"))
            } else if times > 1 && self.powers + times > MAX_RULE_POWERS {
                Some(format!("the powers in the rules stand for more symbols than the limit of {MAX_RULE_POWERS}"))
            } else {
                None
            };
            if let Some(cause) = cause {
                let error = Diagnostic::error(cause).at(tree.span, "");
                self.resolver.problems.push(error.help("an input term may have any depth"));
                return None;
            }
            self.powers += if times > 1 { times } else { 0 };
            self.finished[first..].reverse();
            for _ in 0..times {
                let term = self.terms.apply(symbol, &self.finished[first..]);
                self.finished.truncate(first);
                self.finished.push(term);
            }
            self.depths.push(below + times);
        }
        self.finished.pop()
    }
}

/// The warning for a `.trs` without `(VAR ...)`, if some of its constants are plainly meant as variables: they have
/// the names of variables, stand in a left-hand side, and never come from nowhere on a right-hand side.
fn forgotten_variables(system: &System, declared: usize) -> Option<Diagnostic> {
    let signature = &system.signature;
    let constants = |term| {
        system.terms.prefix(term).filter_map(|node| match node {
            Node::Apply(symbol, []) => Some(symbol),
            _ => None,
        })
    };
    // By symbol: the last rule whose left-hand side has it, whether a rule carries it over, and whether one makes it.
    let mut uses = vec![(None, false, false); signature.len()];
    for id in system.rule_ids() {
        let (rule, (head, _)) = (system.rule(id), system.left_side(id));
        uses[head.index()].2 = true;
        let patterns = rule.conditions.iter().map(|condition| condition.right);
        constants(rule.left).for_each(|symbol| uses[symbol.index()].0 = Some(id));
        let from_conditions: Vec<_> = patterns.flat_map(constants).take(64).collect();
        for symbol in constants(rule.right).filter(|symbol| !from_conditions.contains(symbol)) {
            let (last, carried, made) = &mut uses[symbol.index()];
            *if *last == Some(id) { carried } else { made } = true;
        }
    }
    let is_suspect = |symbol: &crate::spec::Symbol| {
        let (last, carried, made) = uses[symbol.index()];
        let name = signature.name(*symbol);
        last.is_some() && !made && symbol.index() >= declared && looks_like_variable(name, carried)
    };
    let suspects: Vec<_> = signature.symbols().filter(is_suspect).take(12).collect();
    let first = *suspects.first()?;
    let names: Vec<&str> = suspects.iter().map(|&symbol| signature.name(symbol)).collect();
    Some(
        Diagnostic::warning("there is no `(VAR ...)` section, so the rules have no variables")
            .at(signature.span(first), format!("{} is a constant, and matches only itself", quoted(names[0])))
            .help(format!("add {} before the rules", quoted(&format!("(VAR {})", names.join(" "))))),
    )
}

/// `x`, `ys` and `N1` are variables by custom. Other short names count only if a rule `carried` them to its right side.
fn looks_like_variable(name: &str, carried: bool) -> bool {
    let stem = name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '\'' || last == '_').to_lowercase();
    match stem.as_bytes() {
        [b'x' | b'y'] | [b'x'..=b'z', b's'] | [b'@' | b'?', _, ..] => true,
        [b'h'..=b'z'] | [b'a'..=b'z', b's'] | b"acc" | b"rest" | b"tail" | b"head" => carried,
        _ => false,
    }
}
