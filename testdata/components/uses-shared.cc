#include <component.h>

extern int counter, *third_number, zeroed[3000];
extern char const *words[2];
int increment();
void *address_of_increment();
double weigh(long, long, long, long, long, long, long, long, long, double, double, double, double, double, double,
             double, double);
__attribute__((weak)) extern int absent;

// Small data, which a fixed-address program may reach through the global pointer.
int own[64] = {5};
int *volatile pointer_to_absent = &absent;

void Component::construct(Genode::Env &) {
  increment();
  counter += 100;
  Genode::log(increment(), " ", words[1], " ", *third_number, " ", zeroed[0] + zeroed[2999], " ", ++own[0]);
  Genode::log(address_of_increment() == reinterpret_cast<void *>(&increment), " ", pointer_to_absent == nullptr);
  Genode::log(weigh(1, 2, 3, 4, 5, 6, 7, 8, 9, 1, 2, 3, 4, 5, 6, 7, 8));
}
