// The environment that a component is handed, and the way into the component.

#include "host.h"
#include <component.h>

#define UNSUPPORTED(interface, slot) \
  void slot() override { unsupported("Genode::" #interface "::" #slot "()"); }

#define UNSUPPORTED_DESTRUCTORS(interface) \
  void _destructor() override { unsupported("Genode::" #interface "::~" #interface "()"); } \
  void _deleting_destructor() override { _destructor(); }

namespace {

struct Host_parent final : Genode::Parent {
  void exit(int status) override { trap(TRAP_EXIT, Word(status)); }

  UNSUPPORTED_DESTRUCTORS(Parent)
  UNSUPPORTED(Parent, announce)
  UNSUPPORTED(Parent, session_sigh)
  UNSUPPORTED(Parent, session)
  UNSUPPORTED(Parent, session_cap)
  UNSUPPORTED(Parent, upgrade)
  UNSUPPORTED(Parent, close)
  UNSUPPORTED(Parent, session_response)
  UNSUPPORTED(Parent, deliver_session_cap)
  UNSUPPORTED(Parent, main_thread_cap)
  UNSUPPORTED(Parent, resource_avail_sigh)
  UNSUPPORTED(Parent, resource_request)
  UNSUPPORTED(Parent, yield_sigh)
  UNSUPPORTED(Parent, yield_request)
  UNSUPPORTED(Parent, yield_response)
  UNSUPPORTED(Parent, heartbeat_sigh)
  UNSUPPORTED(Parent, heartbeat_response)
};

constinit Host_parent host_parent;

struct Host_env final : Genode::Env {
  Genode::Parent &parent() override { return host_parent; }

  // The host hands out each constructor once, so a second or nested call runs none twice.
  void exec_static_constructors() override {
    void (*constructor)();
    while (trap(TRAP_NEXT_CONSTRUCTOR, Word(&constructor))) constructor();
  }

  UNSUPPORTED_DESTRUCTORS(Env)
  UNSUPPORTED(Env, cpu)
  UNSUPPORTED(Env, rm)
  UNSUPPORTED(Env, pd)
  UNSUPPORTED(Env, ram)
  UNSUPPORTED(Env, ep)
  UNSUPPORTED(Env, cpu_session_cap)
  UNSUPPORTED(Env, pd_session_cap)
  UNSUPPORTED(Env, id_space)
  UNSUPPORTED(Env, session)
  UNSUPPORTED(Env, upgrade)
  UNSUPPORTED(Env, close)
  UNSUPPORTED(Env, try_session)
  UNSUPPORTED(Env, runtime)
};

constinit Host_env host_env;

} // namespace

extern "C" __attribute__((visibility("hidden"))) void start_component() {
  attach_log();
  trap(TRAP_START, Word(&host_env), Word(&lazy_binding_trampoline));
}

// The host never calls these two. Because they exist, the link editor exports the program's own without being
// asked to.

void Component::construct(Genode::Env &) { unsupported("the Component::construct of ld.lib.so"); }

Genode::size_t Component::stack_size() { return 64 * 1024; }
