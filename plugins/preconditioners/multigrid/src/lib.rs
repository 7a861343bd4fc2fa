//! The cycle and the block kernels that Billet's multigrid methods share.
