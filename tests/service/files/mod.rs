//! Files as their owners saved them.
