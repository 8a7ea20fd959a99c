# CMakeLists.txt is the build description. This target lets `node-gyp rebuild` reach it.
{
  "targets": [
    {
      "target_name": "cmake_build",
      "type": "none",
      "actions": [
        {
          "action_name": "build_native",
          "inputs": ["CMakeLists.txt"],
          "outputs": ["<(PRODUCT_DIR)/ossicle.node"],
          "action": ["node", "scripts/build-native.mjs"]
        }
      ]
    }
  ]
}
