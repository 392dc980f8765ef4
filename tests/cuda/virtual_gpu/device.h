// What a translated module sees of the virtual GPU. It declares the few libm functions itself,
// since reading math.h takes longer than compiling most modules.
typedef unsigned long long u64;
typedef long long s64;
typedef unsigned u32;
typedef int s32;
typedef unsigned short u16;
typedef short s16;
typedef unsigned char u8;
typedef signed char s8;
typedef float f32;
typedef double f64;
typedef __int128 s128;
typedef unsigned __int128 u128;

typedef union {
  u64 u64; s64 s64; u32 u32; s32 s32; u16 u16; s16 s16; u8 u8; s8 s8; f32 f32; f64 f64;
} Register;

// Of the thread that is running.
extern u32 tid[3], ntid[3], ctaid[3], nctaid[3], laneid;
extern u64 slots, f64_slots;
extern char shared[];

void fault(const char* message);
void* global_at(u64 address, int bytes);
void* shared_at(u32 offset, int bytes);
void barrier(int site);
const u64* exchange(u32 mask, u64 value);  // what each lane of the warp offered

f64 fma(f64, f64, f64), fmin(f64, f64), fmax(f64, f64), copysign(f64, f64), fabs(f64), sqrt(f64);
f64 rint(f64), trunc(f64), floor(f64), ceil(f64), exp2(f64), log2(f64), sin(f64), cos(f64);
f32 fmaf(f32, f32, f32), fminf(f32, f32), fmaxf(f32, f32), copysignf(f32, f32), fabsf(f32);
f32 ftz(f32 x), fma_down(f32 a, f32 b, f32 c);
u32 ballot(u32 mask, int vote), permute_bytes(u32 low, u32 high, u32 choices);
u64 reversed_bits(u64 x, int bits);
