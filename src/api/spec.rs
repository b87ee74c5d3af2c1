//! Specs.

use std::sync::Arc;

use crate::spec::System;

/// A rewrite system. It is immutable, and cheap to clone.
#[derive(Clone, Debug)]
pub struct Spec {
    pub(crate) system: Arc<System>,
}
