//! Terms that their holder owns.

use super::Spec;
use crate::spec::Subject;

/// A term over a [`Spec`]. It lives outside every engine's heap, and no collection affects it.
#[derive(Clone, Debug)]
pub struct Term {
    pub(crate) spec: Spec,
    pub(crate) subject: Subject,
}
