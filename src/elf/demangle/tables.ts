// The Itanium C++ ABI's codes.

/** `code=text` pairs, separated by `;`. */
function table(pairs: string): ReadonlyMap<string, string | undefined> {
  return new Map(pairs.split(";").map((pair) => pair.split(/=(.*)/, 2) as [string, string]));
}

export const builtinTypes = table(
  "v=void;w=wchar_t;b=bool;c=char;a=signed char;h=unsigned char;s=short;t=unsigned short;i=int;j=unsigned int;" +
    "l=long;m=unsigned long;x=long long;y=unsigned long long;n=__int128;o=unsigned __int128;f=float;d=double;" +
    "e=long double;g=__float128;z=...;Di=char32_t;Ds=char16_t;Du=char8_t;Da=auto;Dc=decltype(auto);" +
    "Dn=decltype(nullptr)",
);

/** What follows an integer in a template argument, by its type. */
export const literalSuffixes = table(
  "int=;unsigned int=u;long=l;unsigned long=ul;long long=ll;unsigned long long=ull",
);

export const operators = table(
  "nw= new;na= new[];dl= delete;da= delete[];aw= co_await;ps=+;ng=-;ad=&;de=*;co=~;pl=+;mi=-;ml=*;dv=/;rm=%;an=&;" +
    "or=|;eo=^;aS==;pL=+=;mI=-=;mL=*=;dV=/=;rM=%=;aN=&=;oR=|=;eO=^=;ls=<<;rs=>>;lS=<<=;rS=>>=;eq===;ne=!=;lt=<;" +
    "gt=>;le=<=;ge=>=;ss=<=>;nt=!;aa=&&;oo=||;pp=++;mm=--;cm=,;pm=->*;pt=->;cl=();ix=[]",
);

export const abbreviations = table(
  "Sa=std::allocator;Sb=std::basic_string;" +
    "Ss=std::basic_string<char, std::char_traits<char>, std::allocator<char> >;" +
    "Si=std::basic_istream<char, std::char_traits<char> >;So=std::basic_ostream<char, std::char_traits<char> >;" +
    "Sd=std::basic_iostream<char, std::char_traits<char> >",
);

/** Things that the compiler makes for a type, for a name, and for a function. */
export const madeForType = table("TV=vtable for ;TT=VTT for ;TI=typeinfo for ;TS=typeinfo name for ");
export const madeForName = table(
  "GV=guard variable for ;TH=TLS init function for ;TW=TLS wrapper function for ",
);
export const madeForFunction = table(
  "Th=non-virtual thunk to ;Tv=virtual thunk to ;GTt=transaction clone for ;GTn=non-transaction clone for ",
);
