// TensorFlow.js on its wasm back end, with fused layers, its own Adam, and `tidy` around every run.

import "@tensorflow/tfjs-backend-wasm";
import * as tf from "@tensorflow/tfjs-core";
import "@tensorflow/tfjs-core/dist/register_all_gradients.js";
import type { Library, Matrix, Runner, Work } from "../work.ts";
