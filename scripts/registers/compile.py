"""python3 compile.py FILE.spv...: has the Vulkan driver compile each of the engine's shaders, and never runs one.

Dawn cannot open a device that has no hardware behind it, so this calls Vulkan itself. With RADV_DEBUG=shaderstats, the
driver prints each shader's statistics on standard error.
"""

import ctypes, re, struct, sys

vulkan = ctypes.CDLL("libvulkan.so.1")
# Vulkan's numbers for kinds of structure, for kinds of descriptor and for the compute stage.
APPLICATION, INSTANCE, QUEUE, DEVICE, MODULE, STAGE, PIPELINE, PIPELINE_LAYOUT, SET_LAYOUT = 0, 1, 2, 3, 16, 18, 29, 30, 32
UNIFORM, STORAGE, COMPUTE = 8, 7, 32
VERSION_1_3 = 1 << 22 | 3 << 12
# As in engine/webgpu/pipelines.ts: the counters and the table of sizes come before the banks.
UNIFORMS, BANKS = 7, 8

kept = []


def address(data):
    """Of a copy of these bytes, which lasts as long as the process."""
    kept.append(ctypes.create_string_buffer(data))
    return ctypes.addressof(kept[-1])


def structure(fields, *values):
    """The address of a C structure, whose fields are in the letters of `struct`."""
    return address(struct.pack(fields, *values))


def call(name, *arguments):
    """Gives the handle that the function writes to its last argument."""
    handle = ctypes.c_void_p()
    if getattr(vulkan, name)(*map(ctypes.c_void_p, arguments), ctypes.byref(handle)) < 0:
        sys.exit(f"{name} failed")
    return handle.value


application = structure("iPPIPII", APPLICATION, 0, 0, 0, 0, 0, VERSION_1_3)
instance = call("vkCreateInstance", structure("iPIPIPIP", INSTANCE, 0, 0, application, 0, 0, 0, 0), 0)
chip = call("vkEnumeratePhysicalDevices", instance, structure("I", 1))
queue = structure("iPIIIP", QUEUE, 0, 0, 0, 1, structure("f", 1))
robust_access = structure("I54I", 1, *[0] * 54)
device = call("vkCreateDevice", chip, structure("iPIIPIPIPP", DEVICE, 0, 0, 1, queue, 0, 0, 0, 0, robust_access), 0)

kinds = [UNIFORM] * UNIFORMS + [STORAGE] * BANKS
bindings = address(b"".join(struct.pack("IiIIP", i, kind, 1, COMPUTE, 0) for i, kind in enumerate(kinds)))
set_layout = call("vkCreateDescriptorSetLayout", device, structure("iPIIP", SET_LAYOUT, 0, 0, len(kinds), bindings), 0)
sets = structure("P", set_layout)
layout = call("vkCreatePipelineLayout", device, structure("iPIIPIP", PIPELINE_LAYOUT, 0, 0, 1, sets, 0, 0), 0)

for path in sys.argv[1:]:
    with open(path, "rb") as file:
        code = file.read()
    module = call("vkCreateShaderModule", device, structure("iPINP", MODULE, 0, 0, len(code), address(code)), 0)
    # OpEntryPoint is instruction 15. Its name follows the execution model, which is 5 for compute, and an id.
    entry = address(re.search(rb"\x0f\0.\0\x05\0\0\0.{4}(\w+)", code, re.DOTALL)[1])
    stage = (STAGE, 0, 0, COMPUTE, module, entry, 0)
    call("vkCreateComputePipelines", device, 0, 1, structure("iPI4xiPIIPPPPPi", PIPELINE, 0, 0, *stage, layout, 0, 0), 0)
