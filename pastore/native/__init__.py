"""The jit policy and LLVM intrinsics: the only place with IR or raw addresses."""
