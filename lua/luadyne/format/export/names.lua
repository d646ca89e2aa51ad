-- Names for an export that its language takes as nothing but names.
local text = require "luadyne.format.text"

-- These are changed for both languages, so that a model's C function and its module are mostly named alike.
local BOTH = text.word_set [[
  abs acos analog and asin atan auto begin branch break buf case cbrt ceil cell char class cmos config const cos cosh
  cross ddt default delete design do double edge else end enum erf event exp exp2 expm1 extern fabs float floor flow
  fmax fmin for from function gamma ground hypot idt if inf initial inline inout input int integer j0 j1 large
  library ln log log10 log1p log2 long main max medium min module nan nand nature new nmos nor not or output
  parameter pmos potential pow real reg register return round short signed sin sinh small sqrt static struct switch
  table tan tanh template time timer tran transition union unsigned void while wire xor y0 y1]]

-- The functions of <math.h> and <complex.h>, which compilers know also with a suffix for their type.
local C_MATHEMATICS = text.word_set [[
  acos acosh asin asinh atan atan2 atanh cabs cacos cacosh canonicalize carg casin casinh catan catanh cbrt ccos ccosh
  ceil cexp cimag clog conj copysign cos cosh cpow cproj creal csin csinh csqrt ctan ctanh drem erf erfc exp exp10 exp2
  expm1 fabs fadd fdim fdiv finite floor fma fmax fmaximum fmin fminimum fmod fmul frexp fsub gamma hypot ilogb isinf
  isnan j0 j1 jn ldexp lerp lgamma llogb llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint
  nextafter nextdown nexttoward nextup pow pow10 remainder remquo rint round roundeven scalb scalbln scalbn signbit
  significand sin sincos sinh sqrt tan tanh tgamma trunc y0 y1 yn]]

-- The keywords of C and C++, the rest of <math.h>, and the words of the C library that a model might be named.
local C = text.word_set [[
  alignas alignof and_eq asm bitand bitor bool catch char16_t char32_t char8_t co_await co_return co_yield compl concept
  const_cast consteval constexpr constinit continue decltype dynamic_cast explicit export false friend goto mutable
  namespace noexcept not_eq nullptr operator or_eq private protected public reinterpret_cast requires restrict sizeof
  static_assert static_cast std this thread_local throw true try typedef typeid typename typeof typeof_unqual using
  virtual volatile wchar_t xor_eq double_t float_t fpclassify isfinite isgreater isgreaterequal isless islessequal
  islessgreater isnormal isunordered math_errhandling signgam INFINITY MAXFLOAT NAN NULL linux unix
  abort atof atoi calloc clock close div errno exit ffs fork free getc index labs malloc memcpy memset open printf putc
  puts qsort raise rand random read remove rename rindex scanf select signal sleep stderr stdin stdout strlen system
  write]]

-- The keywords of Verilog-AMS, and what disciplines.vams declares.
local VERILOGA = text.word_set [[
  above absdelay absdelta abstol ac_stim access acosh aliasparam always analysis asinh assert assign atan2 atanh
  automatic bufif0 bufif1 casex casez connect connectmodule connectrules continue continuous ddt_nature ddx deassign
  defparam disable discipline discrete domain driver_update endcase endconfig endconnectrules enddiscipline endfunction
  endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask exclude final_step flicker_noise
  force forever fork generate genvar highz0 highz1 idt_nature idtmod ifnone incdir include initial_step instance join
  laplace_nd laplace_np laplace_zd laplace_zp last_crossing liblist limexp ln1p localparam macromodule merged negedge
  net_resolution noise_table noise_table_log noshowcancelled notif0 notif1 paramset posedge primitive pull0 pull1
  pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos realtime release repeat resolveto rnmos rpmos rtran
  rtranif0 rtranif1 scalared showcancelled slew specify specparam split string strong0 strong1 supply0 supply1 task
  tranif0 tranif1 tri tri0 tri1 triand trior trireg units use uwire vectored wait wand weak0 weak1 white_noise wor wreal
  xnor zi_nd zi_np zi_zd zi_zp
  current ddiscrete electrical kinematic kinematic_v logic magnetic rotational rotational_omega thermal voltage
  Acceleration Angle Angular_Acceleration Angular_Force Angular_Velocity Charge Current Flux Force Impulse
  Magneto_Motive_Force Position Power Temperature Velocity Voltage
  Acc Alpha F I Imp MMF Omega Phi Pos Pwr Q Tau Temp Theta V Vel]]

---@type table<string, fun(name: string): any>
local IS_RESERVED = {}

function IS_RESERVED.c(name)
  local stem = name:match "^(.+)[fl]$" or name:match "^(.+)f%d+x?$" or name:match "^(.+)_r$"
  local is_macro = name:find "^M_[%u%d_]+[fl]?$" or name:find "^FP_%u" or name:find "^HUGE_VAL" or name:find "^MATH_ERR"
  return BOTH[name] or C[name] or C_MATHEMATICS[name] or C_MATHEMATICS[stem] or is_macro
end

function IS_RESERVED.veriloga(name) return BOTH[name] or VERILOGA[name] end

function IS_RESERVED.spice(name) return name:lower() == "gnd" end

---@param name string
---@param language string
---@return string
return function(name, language)
  name = name:sub(1, 60):gsub("[^A-Za-z0-9]", "_")
  if not name:find "^%a" then return "model_" .. name end
  return IS_RESERVED[language](name) and name .. "_model" or name
end
