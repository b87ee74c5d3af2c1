//! What the lazy and outermost rewriters share.
