import { join } from 'node:path';
import { root } from './project.mjs';

/**
 * The builds of the addon, with their CMake settings.
 * @type {Record<string, Record<string, string>>}
 */
export const VARIANTS = {
  host: {},
  arm64: { CMAKE_TOOLCHAIN_FILE: join(root, 'vendor/cmake/linux-arm64.toolchain.cmake') },
  asan: { OSSICLE_SANITIZE: 'address,undefined' },
  tsan: { OSSICLE_SANITIZE: 'thread' },
};

/**
 * A variant's CMake tree. It stays outside build/, which node-gyp wipes.
 * Setting OSSICLE_PREBUILD to the tree of any variant but the host's makes the package load that build.
 * @type {(variant: string) => string}
 */
export const treeOf = (variant) => join(root, variant === 'host' ? '.cmake-tree' : `.cmake-tree-${variant}`);
