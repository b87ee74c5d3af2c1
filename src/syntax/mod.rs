//! Text to a system and back.
