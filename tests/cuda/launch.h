// Follows the module's source: launches its gj_kernel the way cuLaunchKernel does.
namespace lanes {

static void** arguments;

template <class A, class B, class C, class D>
static void call(void (*kernel)(A, B, C, D)) {
  kernel(*(A*)arguments[0], *(B*)arguments[1], *(C*)arguments[2], *(D*)arguments[3]);
}

template <class... Parameters>
static int parameter_size(void (*)(Parameters...), int k) {
  const int sizes[] = {sizeof(Parameters)..., 0};
  return sizes[k];
}

}  // namespace lanes

// 0 after the last parameter.
extern "C" int parameter_size(int k) { return lanes::parameter_size(gj::gj_kernel, k); }

extern "C" bool launch(int blocks, int threads, int shared_bytes, void** arguments, bool backwards) {
  using namespace lanes;
  static char* const stacks = (char*)malloc(kMostThreads * kStackBytes);
  lanes::arguments = arguments;
  thread_body = [] { call(gj::gj_kernel); };
  gridDim.x = blocks;
  blockDim.x = threads;
  for (int t = 0; t < threads; ++t) {
    fibres[t] = {};
    getcontext(&fibres[t].context);
    fibres[t].context.uc_stack = {stacks + t * kStackBytes, 0, kStackBytes};
    makecontext(&fibres[t].context, fibre_main, 0);
  }
  gj_shared = (char*)malloc(shared_bytes);
  bool converged = true;
  for (int b = 0; b < blocks && converged; ++b) {
    blockIdx.x = backwards ? blocks - 1 - b : b;
    memset(gj_shared, 0xff, shared_bytes);
    converged = run_block(backwards);
  }
  free(gj_shared);
  return converged;
}
