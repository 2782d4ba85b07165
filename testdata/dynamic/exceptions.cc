// C++ across libraries: exceptions, type identity, unique symbols, and the destructors of globals.
#include "shapes.h"
#include <dlfcn.h>
#include <iostream>
#include <typeinfo>

extern "C" void fail(int), pass_through(void (*)(int));
extern "C" int count();

static Noisy global("program global");

template <typename Function> static void attempt(Function function) {
  try {
    function();
  } catch (const Failure &failure) {
    std::cout << "caught " << typeid(failure).name() << ' ' << failure.what() << std::endl;
  } catch (const std::exception &error) {
    std::cout << "caught " << typeid(error).name() << std::endl;
  } catch (int number) {
    std::cout << "caught " << number << std::endl;
  }
}

template <typename Function> static Function *find(void *library, const char *name, Function &) {
  return (Function *)dlsym(library, name);
}

int main() {
  attempt([] { fail(0); });
  attempt([] { fail(3); });
  attempt([] { pass_through([](int) { throw Failure("from the program"); }); });
  attempt([] { std::string().at(1); });
  NUMBER(count());
  NUMBER(Unique<0>::count + Unique<0>::per_thread);

  void *left = dlopen("libleft.so", RTLD_LAZY), *right = dlopen("libright.so", RTLD_NOW);
  attempt([&] { find(left, "pass_through", pass_through)(find(right, "fail", fail)); });
  NUMBER(find(left, "count", count)());
  NUMBER(find(right, "count", count)());
  // A unique symbol keeps the one loaded, and a thread_local's destructor the other.
  NUMBER(dlclose(left) + dlclose(right));
  NUMBER(dlopen("libleft.so", RTLD_LAZY | RTLD_NOLOAD) == left);
  NUMBER(dlopen("libright.so", RTLD_LAZY | RTLD_NOLOAD) == right);
  return 7;
}
