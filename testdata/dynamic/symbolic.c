// Gets DF_SYMBOLIC after it is linked. With -Bsymbolic the link editor would leave nothing for the loader to do.
const char *interposed(void) { return "symbolic library"; }
const char *symbolic_calls(void) { return interposed(); }
const char *weak_comes_first(void) { return "strong, in a later library"; }
